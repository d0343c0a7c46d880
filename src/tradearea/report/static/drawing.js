// What the maps and charts share: a sharp canvas, markers, tooltips and legends.
"use strict";

const INK = "#1b2430", MUTED = "#5b6573", RULE = "#dfe3e8";
const FONT = '-apple-system, "Segoe UI", "Liberation Sans", Arial, sans-serif';
const SHAPES = ["triangle", "square", "diamond", "wedge", "cross", "pentagon"];

// By CSS selector, the function that draws each such node. It gets the node and the maps' backdrop.
const FIGURES = {};

const whole = (value) => (value === null ? "–" : Math.round(value).toLocaleString("en-US"));
const percent = (value) => (value === null ? "–" : `${(100 * value).toFixed(1)}%`);
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const dataOf = (node) => restored(JSON.parse(node.querySelector("script[type='application/json']").textContent));

// Unpacks the long columns that `columns` in geography.py has packed.
function restored(data) {
  if (data?.constructor !== Object) return data;
  if (Array.isArray(data.distinct) && Array.isArray(data.codes)) return data.codes.map((code) => data.distinct[code] ?? null);
  if (Number.isInteger(data.blanks)) return Array(data.blanks).fill(null);
  if (Array.isArray(data.steps) && data.scale) {
    let sum = 0;
    return data.steps.map((step) => (sum += step) / data.scale);
  }
  for (const name in data) data[name] = restored(data[name]);
  return data;
}

// Text goes in as text, never as markup.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

// Clears the canvas and returns a pen that works in CSS pixels, at twice the density so that it prints well.
function penFor(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const density = Math.max(2, window.devicePixelRatio);
  canvas.width = width * density;
  canvas.height = height * density;
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  pen.font = `12px ${FONT}`;
  pen.lineJoin = "round";
  return pen;
}

// Corners, first angle and radius, which give the shapes about the same weight.
const POLYGONS = {
  triangle: [3, -90, 1.35], wedge: [3, 90, 1.35], square: [4, 45, 1.2], diamond: [4, 0, 1.25],
  pentagon: [5, -90, 1.15], hexagon: [6, 0, 1.15], cross: [8, 0, 1.4],
};

function marker(pen, shape, x, y, radius, fill, stroke) {
  pen.beginPath();
  if (shape === "circle" || shape === "dot") {
    pen.arc(x, y, shape === "dot" ? radius / 2 : radius, 0, 2 * Math.PI);
  } else {
    const [corners, first, size] = POLYGONS[shape];
    for (let i = 0; i < corners; i++) {
      const angle = ((first + (360 * i) / corners) * Math.PI) / 180;
      const reach = radius * size * (shape === "cross" && i % 2 ? 0.45 : 1);
      pen.lineTo(x + reach * Math.cos(angle), y + reach * Math.sin(angle));
    }
    pen.closePath();
  }
  pen.fillStyle = fill;
  pen.fill();
  if (stroke) {
    pen.strokeStyle = stroke;
    pen.stroke();
  }
}

function haloedText(pen, text, x, y, colour) {
  pen.lineWidth = 3;
  pen.strokeStyle = "rgba(255, 255, 255, 0.9)";
  pen.strokeText(text, x, y);
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

function legendKey(label, shape, fill, stroke) {
  const swatch = element("canvas", "swatch");
  marker(penFor(swatch, 16, 16), shape, 8, 8, 5, fill, stroke);
  return element("span", "key", swatch, label);
}

const legendRow = (title, entries) => element("div", "keys", element("b", "", title), ...entries.map((entry) => legendKey(...entry)));

function nearest(count, place, x, y, within) {
  let found = -1;
  for (let i = 0; i < count; i++) {
    const [px, py] = place(i), distance = Math.hypot(px - x, py - y);
    if (distance <= within) [found, within] = [i, distance];
  }
  return found;
}

// `describe(x, y)` gives a heading and lines, or nothing. Returns a function that shows the tooltip at a point.
function addTooltip(canvas, describe) {
  const tip = element("div", "tooltip");
  tip.hidden = true;
  canvas.after(tip);
  function show(x, y) {
    const lines = describe(x, y);
    tip.hidden = !lines;
    if (!lines) return;
    tip.replaceChildren(...lines.filter(Boolean).map((line) => element("div", "", line)));
    const left = x + 14 + tip.offsetWidth > canvas.clientWidth ? x - 14 - tip.offsetWidth : x + 14;
    tip.style.left = `${Math.max(0, left)}px`;
    tip.style.top = `${Math.max(0, Math.min(y + 14, canvas.clientHeight - tip.offsetHeight))}px`;
  }
  const hide = () => (tip.hidden = true);
  canvas.addEventListener("pointermove", (event) => (event.buttons ? hide() : show(event.offsetX, event.offsetY)));
  canvas.addEventListener("click", (event) => show(event.offsetX, event.offsetY));
  for (const name of ["mouseleave", "blur"]) canvas.addEventListener(name, hide);
  return show;
}
