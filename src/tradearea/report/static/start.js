// Tables come first: shortening them saves the browser from laying out every row.
document.querySelectorAll(".listing").forEach(listing);

const sharedBackdrop = JSON.parse(document.getElementById("backdrop").textContent);
if (sharedBackdrop) {
  project(sharedBackdrop.tracts, sharedBackdrop.west);
  project(sharedBackdrop.regions, sharedBackdrop.west);
}
for (const figure of document.querySelectorAll(".merger-map")) mergerMap(figure, sharedBackdrop);
for (const node of document.querySelectorAll(".fit-charts")) fitCharts(node, sharedBackdrop);
document.querySelectorAll(".price-charts").forEach(priceCharts);
document.querySelectorAll(".validation-chart").forEach(validationChart);
