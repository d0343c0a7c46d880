// Tables come first: shortening them saves the browser from laying out every row.
document.querySelectorAll(".listing").forEach(listing);

const sharedBackdrop = JSON.parse(document.getElementById("backdrop").textContent);
if (sharedBackdrop) {
  project(sharedBackdrop.tracts, sharedBackdrop.west);
  project(sharedBackdrop.regions, sharedBackdrop.west);
}
for (const [selector, draw] of Object.entries(FIGURES)) {
  for (const node of document.querySelectorAll(selector)) draw(node, sharedBackdrop);
}
