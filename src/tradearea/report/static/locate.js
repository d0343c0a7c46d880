// A table's buttons that find a place on the map above it.

function onLocate(figure, ids, show) {
  figure.closest("article").addEventListener("click", (event) => {
    if (event.target.matches("button.locate")) show(ids.indexOf(event.target.value));
  });
}
