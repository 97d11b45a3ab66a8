// Paints a chart's moving traces on a canvas over Plotly's axes. Plotly itself needs 15 ms to
// change any trace, which is too slow for several charts under a dragged handle.
const DASHES = { solid: [], dash: [9, 9], dot: [3, 3], dashdot: [9, 3, 3, 3] };

function paint(canvas, traces, xaxis, yaxis) {
  const [width, height, ratio] = [xaxis._length, yaxis._length, devicePixelRatio];
  const box = { left: xaxis._offset, top: yaxis._offset, width, height };
  for (const side in box) canvas.style[side] = `${box[side]}px`;
  Object.assign(canvas, { width: width * ratio, height: height * ratio }); // this also clears it
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.lineJoin = "round";
  for (const trace of traces) {
    const [x, y] = [pixels(trace.x, xaxis), pixels(trace.y, yaxis)];
    const painter = trace.z ? paintHeat : trace.marker ? paintDots : paintLine;
    pen.save();
    painter(pen, trace, x, y);
    pen.restore();
  }
}

function pixels(values, axis) {
  const [low, high] = axis.range;
  const straight = axis.type === "log" ? Math.log10 : (value) => value;
  const origin = axis._id === "y" ? high : low;
  const scale = axis._length / (axis._id === "y" ? low - high : high - low);
  return Array.from(values, (value) => (straight(value) - origin) * scale);
}

function paintLine(pen, { line, fill, fillcolor }, x, y) {
  if (line.simplify === false) {
    const every3rd = (_, i) => i % 3 === 0; // a stipple has two ends and a gap for each dot
    const marker = { color: line.color, size: line.width, opacity: 1 };
    return paintDots(pen, { marker }, x.filter(every3rd), y.filter(every3rd));
  }
  pen.beginPath();
  for (let i = 0, joined = false; i < x.length; i++) {
    const finite = Number.isFinite(x[i] + y[i]);
    if (finite) joined ? pen.lineTo(x[i], y[i]) : pen.moveTo(x[i], y[i]);
    joined = finite;
  }
  Object.assign(pen, { fillStyle: fillcolor, strokeStyle: line.color, lineWidth: line.width });
  pen.setLineDash(DASHES[line.dash]);
  if (fill) pen.fill();
  if (line.width) pen.stroke();
}

function paintDots(pen, { marker: { color, size, opacity, symbol } }, x, y) {
  Object.assign(pen, { globalAlpha: opacity, strokeStyle: color });
  for (let i = 0; i < x.length; i++) {
    if (i === 0 || Array.isArray(color)) pen.fillStyle = Array.isArray(color) ? color[i] : color;
    pen.beginPath();
    pen.arc(x[i], y[i], (size[i] ?? size) / 2, 0, 2 * Math.PI);
    symbol?.endsWith("open") ? pen.stroke() : pen.fill();
  }
}

function paintHeat(pen, { z, zmin, zmax, colorscale }, x, y) {
  const tile = new OffscreenCanvas(Math.max(x.length, 256), y.length);
  const brush = tile.getContext("2d", { willReadFrequently: true });
  brush.fillStyle = brush.createLinearGradient(0, 0, 256, 0);
  for (const stop of colorscale) brush.fillStyle.addColorStop(...stop);
  brush.fillRect(0, 0, 256, 1);
  const shades = new Uint32Array(brush.getImageData(0, 0, 256, 1).data.buffer);
  const image = new ImageData(x.length, y.length);
  const cells = new Uint32Array(image.data.buffer);
  const shade = (value) => shades[Math.round(255 * Math.min(Math.max((value - zmin) / (zmax - zmin), 0), 1))];
  z.forEach((row, j) => cells.set(Array.from(row, shade), (y.length - 1 - j) * x.length));
  brush.putImageData(image, 0, 0);
  const [dx, dy] = [x[1] - x[0], y[0] - y[1]];
  const target = [x[0] - dx / 2, y.at(-1) - dy / 2, dx * x.length, dy * y.length];
  pen.drawImage(tile, 0, 0, x.length, y.length, ...target);
}
