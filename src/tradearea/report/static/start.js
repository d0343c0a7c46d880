// Tables come first: shortening them saves the browser from laying out every row.
document.querySelectorAll(".listing").forEach(listing);

const sharedBackdrop = restored(JSON.parse(document.getElementById("backdrop").textContent));
if (sharedBackdrop) prepareBackdrop(sharedBackdrop);
for (const [selector, draw] of Object.entries(FIGURES)) {
  for (const node of document.querySelectorAll(selector)) draw(node, sharedBackdrop);
}
addStoreButtons(document);
