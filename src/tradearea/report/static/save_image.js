// Saves a map as a PNG file, with its heading, its warnings and its legend.

function saveImage(map) {
  const figure = map.canvas.closest("figure"), article = figure.closest("article") ?? figure.closest("section");
  const heading = [...article.querySelectorAll("h3, h4")].findLast((each) => each.compareDocumentPosition(figure) & Node.DOCUMENT_POSITION_FOLLOWING);
  const title = [...(heading?.childNodes ?? [])].filter((node) => !node.matches?.(".unconverged, .borrowed")).map((node) => node.textContent).join("").trim();
  // The image will be seen without the page, so it carries all that stands against its figures.
  const marks = [...(heading?.querySelectorAll(".unconverged") ?? []), ...article.querySelectorAll(".case span")];
  if (!figure.closest("dialog")) marks.push(...figure.closest("section").querySelectorAll(".assumed span"));
  const warnings = new Set(marks.filter((mark) => mark.checkVisibility()).map((mark) => mark.textContent.trim()));

  const image = document.createElement("canvas"), margin = 12, width = map.width + 2 * margin, strokes = [];
  let pen = image.getContext("2d"), x = margin, y = margin;
  const newLine = () => ([x, y] = [margin, y + 20]);
  function place(text, font, colour, swatch) {
    pen.font = `${font} ${FONT}`;
    const indent = swatch ? 19 : 0, length = indent + pen.measureText(text).width;
    if (x > margin && x + length > width - margin) newLine();
    const [left, top] = [x, y];
    strokes.push(() => {
      if (swatch) pen.drawImage(swatch, left, top, 16, 16);
      Object.assign(pen, { font: `${font} ${FONT}`, fillStyle: colour }).fillText(text, left + indent, top + 13);
    });
    x += length;
  }
  function paragraph(text, font, colour) {
    for (const word of text.split(/\s+/)) place(`${word} `, font, colour);
    newLine();
  }
  paragraph(title || document.title, "600 15px", INK);
  paragraph(map.canvas.ariaLabel, "12px", MUTED);
  for (const warning of warnings) paragraph(warning, "600 12px", "#b92a20");
  const top = y + 2;
  y = top + map.height + 8;
  for (const row of map.legend.querySelectorAll(".keys")) {
    for (const key of row.children) {
      place(key.textContent, key.matches("b") ? "600 12px" : "12px", INK, key.querySelector("canvas"));
      x += 12;
    }
    newLine();
  }
  paragraph(map.backdrop.credit, "10px", MUTED);

  pen = penFor(image, width, y + 4);
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, width, y + 4);
  pen.drawImage(map.canvas, margin, top, map.width, map.height);
  for (const stroke of strokes) stroke();
  // A download is no request, so the page's security policy needs no exception.
  image.toBlob((file) => {
    const name = (title || "map").replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 80) || "map";
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: `${name}.png` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  });
}
