// How a basket model's households differ: their own estimates against the fitted distribution.

FIGURES[".basket-tastes"] = (figure) => {
  const { label, bands } = dataOf(figure);
  const describe = (band) => [`Own estimates ${percent(band.own)}`, `Fitted ${percent(band.fitted)}`];
  histogram(figure.querySelector("canvas"), label, bands, "own", "fitted", describe);
};
