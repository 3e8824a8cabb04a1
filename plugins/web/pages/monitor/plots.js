// The monitor's plots. In those that scroll, each frame of 10 ms is one column.

const COLOURS = [[9, 11, 18], [48, 18, 96], [140, 41, 128], [226, 78, 101], [253, 160, 108], [252, 250, 190]];
const [LOWEST_HZ, HIGHEST_HZ] = [55, 500];

const PALETTE = Array.from({ length: 256 }, (_, shade) => {
  const place = (shade / 256) * (COLOURS.length - 1);
  const [below, above] = COLOURS.slice(Math.floor(place));
  return [...below.map((value, n) => value + (above[n] - value) * (place % 1)), 255];
});

function scrolled(canvas, pixels) {
  const context = canvas.getContext("2d");
  context.globalCompositeOperation = "copy";
  context.drawImage(canvas, -pixels, 0);
  context.globalCompositeOperation = "source-over";
  return context;
}

export function drawSpectrum(canvas, { spectrum, bands, f0 }) {
  const [shades, frames] = [atob(spectrum), f0.length];
  const image = new ImageData(frames, bands);
  for (let n = 0; n < shades.length; n++) {
    const [frame, row] = [Math.floor(n / bands), bands - 1 - (n % bands)];
    image.data.set(PALETTE[shades.charCodeAt(n)], 4 * (row * frames + frame));
  }
  scrolled(canvas, frames).putImageData(image, canvas.width - frames, 0);
}

export function drawPitch(canvas, { f0 }) {
  const context = scrolled(canvas, 2 * f0.length);
  context.fillStyle = "#5fe0b0";
  f0.forEach((hertz, frame) => {
    if (hertz === null) return;
    const depth = Math.log(HIGHEST_HZ / hertz) / Math.log(HIGHEST_HZ / LOWEST_HZ);
    context.fillRect(canvas.width - 2 * (f0.length - frame), depth * canvas.height - 2, 2, 4);
  });
}

function shape(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

/** A result's F0 as dots, over each phrase's template as a line. */
export function contourPlot(phrases) {
  const [width, height, margin] = [600, 80, 8];
  const last = phrases.at(-1);
  const seconds = Math.max(1, last.start + last.f0.length / 100 - phrases[0].start);
  const voiced = phrases.flatMap(({ f0, template }) => [...f0, ...template]).filter(Boolean);
  const [lowest, highest] = [Math.min(...voiced), Math.max(...voiced)].map(Math.log2);
  const octaves = Math.max(0.7, highest - lowest); // so that a flat word looks flat
  const points = (start, track) =>
    track.flatMap((hertz, frame) => {
      const x = (start - phrases[0].start + frame / 100) / seconds;
      const y = 0.5 - (Math.log2(hertz) - (lowest + highest) / 2) / octaves;
      return hertz ? [`${margin + x * (width - 2 * margin)},${margin + y * (height - 2 * margin)}`] : [];
    });
  const path = (name, steps) => shape("path", { class: name, d: steps.join("") });
  const plot = shape("svg", { class: "contour", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "F0 over its template" });
  for (const { start, f0, template } of phrases) {
    plot.append(
      path("template", points(start, template).map((point, n) => (n ? "L" : "M") + point)),
      path("f0", points(start, f0).map((point) => `M${point}h0`)),
    );
  }
  return plot;
}
