// Draws a chart with Plotly, and moves it through its frames with no call to the server.
const INK = "#222222";
const GRID = "rgba(140,140,140,0.18)";
const DOUBLE_CLICK_MS = 320;
const REACH_PX = 30; // of a click, to a target
const PURGE_DELAY_MS = 500;
const ENTITIES = { "&lt;": "<", "&gt;": ">", "&amp;": "&", "&#37;": "%", "&#36;": "$" };

function parse(spec, ink) {
  return JSON.parse(spec, (_, value) => {
    if (value === INK) return ink;
    if (!value?.bdata) return value;
    const text = atob(value.bdata);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    const flat = new (value.dtype === "f4" ? Float32Array : Float64Array)(bytes.buffer);
    if (!value.width) return flat;
    const row = (_, i) => flat.subarray(i * value.width, (i + 1) * value.width);
    return Array.from({ length: flat.length / value.width }, row);
  });
}

// Plotly centres an axis title, so one that is too long would lose both ends. An entity counts as a letter.
function shortened(text, most) {
  const letters = text?.match(/&#?\w+;|./gsu) ?? [];
  if (letters.length <= most) return text;
  const end = Math.floor(most / 3);
  return [...letters.slice(0, most - end - 1), "…", ...letters.slice(-end)].join("");
}

function styled(layout, ink, font) {
  const ruler = (given, most) => ({
    gridcolor: GRID,
    linecolor: "rgba(140,140,140,0.6)",
    zeroline: false,
    automargin: true,
    exponentformat: "power", // and not 25µ
    minexponent: 5,
    ...given,
    title: { ...given.title, text: shortened(given.title?.text, most), standoff: 6 },
  });
  const base = {
    font: { color: ink, family: font, size: 12 },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    margin: { l: 8, r: 8, t: 6, b: 8 },
    modebar: { bgcolor: "rgba(0,0,0,0)", color: "#8C8C8C", activecolor: ink },
    showlegend: false,
    hovermode: "closest",
  };
  if (layout.scene) {
    const scene = { ...layout.scene };
    for (const name of ["xaxis", "yaxis", "zaxis"]) {
      scene[name] = { ...scene[name], gridcolor: "#8C8C8C", zeroline: false };
    }
    return { ...base, scene };
  }
  // On a touch screen a drag has to scroll the page.
  const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
  const xaxis = { ...ruler(layout.xaxis, 56), showgrid: false, showline: true, ticks: "outside" };
  return { ...base, dragmode, xaxis: { ...xaxis, tickcolor: xaxis.linecolor }, yaxis: ruler(layout.yaxis, 42) };
}

class Chart {
  constructor(parent) {
    this.root = element(parent, "figure", "mx-chart");
    const head = element(this.root, "figcaption", "mx-chart-head");
    this.title = element(head, "strong", "");
    this.legend = element(head, "span", "mx-legend");
    const stage = element(this.root, "div", "mx-stage");
    this.plot = element(stage, "div", "mx-plot");
    this.canvas = Object.assign(element(stage, "canvas", "mx-moving"), { width: 0 });
    this.mark = Object.assign(element(stage, "div", "mx-mark"), { hidden: true });
    this.plot.addEventListener("click", (event) => this.clicked(event));
    dragMark(this);
    this.sizer = new ResizeObserver(() => this.resize());
    this.sizer.observe(stage);
  }

  async update(bytes) {
    const split = bytes.indexOf(10); // a line of settings, then the figure
    const data = JSON.parse(new TextDecoder().decode(bytes.subarray(0, split)));
    this.link?.followers.delete(this);
    this.link = link(data.link);
    this.link.followers.add(this);
    this.selectable = data.selectable;
    this.still = data.still;
    this.root.classList.toggle("mx-steered", data.still !== null);
    this.mark.classList.toggle("mx-draggable", data.draggable);
    this.root.style.height = `${data.height}px`;
    const { color, fontFamily } = getComputedStyle(this.root);
    const identity = data.identity + color;
    if (identity === this.identity) return this.follow();
    this.identity = identity;
    const loading = loadPlotly(data.plotly);
    const spec = parse(new TextDecoder().decode(bytes.subarray(split)), color);
    this.title.textContent = spec.title;
    this.Plotly = await loading.catch((error) => void (this.title.textContent = error.message));
    if (identity !== this.identity || !this.Plotly) return;

    const first = !this.spec;
    this.spec = spec;
    this.preview = null;
    this.title.parentElement.style.height = "";
    this.root.classList.remove("mx-previewing");
    if (spec.pickable) this.link.picked = null;
    this.name = data.identity;
    this.shown = this.wanted();
    this.describe();
    await this.drawStill(spec.traces, spec.layout);
    if (!this.identity) return; // closed meanwhile
    if (first) {
      if (this.selectable) reportSelections(this);
      for (const event of ["plotly_afterplot", "plotly_relayouting"]) this.plot.on(event, () => this.overlay());
      this.plot.on("plotly_relayout", (change) => (this.zoomed ||= /range\[/.test(Object.keys(change))));
      this.plot.on("plotly_hover", ({ points }) => (this.hovered = points[0].customdata));
      // Plotly unhovers as the button goes down, before the click.
      this.plot.addEventListener("pointermove", () => this.plot._hoverdata?.length || (this.hovered = null));
      this.plot.on("plotly_doubleclick", () => {
        clearTimeout(this.clickTimer);
        setTimeout(() => (this.zoomed = false), DOUBLE_CLICK_MS);
      });
    }
    this.ready = true;
    this.root.dataset.frame = this.shown;
    this.resize();
    this.follow();
  }

  drawStill(traces, given) {
    const { color, fontFamily } = getComputedStyle(this.root);
    // Zoom outlives a redraw for as long as the axes are the same.
    const uirevision = JSON.stringify(given);
    const layout = { ...styled(JSON.parse(uirevision), color, fontFamily), uirevision, ...this.size() };
    if (this.selectable) layout.dragmode &&= "select";
    return this.Plotly.react(this.plot, traces, layout, this.config());
  }

  // While the handle is away from this chart's own position, another chart is painted in its place.
  showPreview() {
    const wanted = this.link.frame === this.still ? null : previewAt(this.link, this.link.frame);
    if (wanted) wanted.parsed ??= parse(wanted.spec, getComputedStyle(this.root).color);
    const preview = wanted?.parsed ?? null;
    this.root.dataset.position = preview ? this.link.frame : this.still;
    if (preview === this.preview) return;
    // The legend keeps its height, since Plotly is slow to resize.
    const head = this.title.parentElement;
    if (!this.preview || !preview) head.style.height = preview ? `${head.getBoundingClientRect().height}px` : "";
    this.preview = preview;
    const { title, layout } = preview ?? this.spec;
    this.title.textContent = title;
    this.root.classList.toggle("mx-previewing", Boolean(preview));
    this.describe();
    const hasOwnAxes = JSON.stringify(layout) === JSON.stringify(this.spec.layout);
    if (JSON.stringify(layout) !== this.plot.layout.uirevision) this.drawStill(hasOwnAxes ? this.spec.traces : [], layout);
    this.overlay();
  }

  config() {
    const save = (format) => ({
      name: `Save this view as ${format.toUpperCase()}`,
      icon: this.Plotly.Icons[format === "png" ? "camera" : "disk"],
      click: () => this.save(format),
    });
    const flat = [save("png"), save("svg"), "zoom2d", "pan2d", "resetScale2d"];
    if (this.selectable) flat.splice(2, 0, "select2d", "lasso2d");
    const buttons = this.spec.layout.scene ? [save("png"), "resetCameraLastSave3d"] : flat;
    return { displaylogo: false, showSendToCloud: false, doubleClick: "reset", modeBarButtons: [buttons] };
  }

  save(format) {
    const margin = { l: 70, r: 20, t: 20, b: 60 };
    const paper_bgcolor = getComputedStyle(this.root).getPropertyValue("--st-background-color");
    const layout = { ...this.plot.layout, showlegend: true, margin, paper_bgcolor };
    const options = { format, width: 900, height: 560, scale: format === "png" ? 2 : 1, filename: "figure" };
    this.Plotly.downloadImage({ data: [...this.plot.data, ...this.moving()], layout }, options);
  }

  size() {
    const { clientWidth: width, clientHeight: height } = this.plot.parentElement;
    return { width: Math.max(width, 60), height: Math.max(height, 60) };
  }

  resize() {
    if (!this.ready) return;
    const size = this.size();
    const { width, height } = this.plot.layout;
    if (size.width !== width || size.height !== height) this.Plotly.relayout(this.plot, size);
    this.overlay();
  }

  wanted() {
    return Math.min(this.link.frame, Math.max(this.spec.frames.length, this.spec.marks.length, 1) - 1);
  }

  moving() {
    if (this.preview) return this.preview.traces;
    const traces = (this.spec.frames[this.shown] ?? []).map((trace, i) => ({ ...this.spec.common[i], ...trace }));
    return [...traces, ...this.pickedDots()];
  }

  pickedDots() {
    const { pickable, owners } = this.spec;
    if (!pickable || this.link.picked === null) return [];
    const [names, slots] = owners[this.shown];
    const wanted = names.indexOf(this.link.picked) + "0".charCodeAt(0);
    const isOwn = (_, i) => slots.charCodeAt(i) === wanted;
    const [x, y] = [pickable.x.filter(isOwn), pickable.y.filter(isOwn)];
    return [{ ...pickable, x, y, name: `${pickable.name}: ${x.length}` }];
  }

  pick(owner) {
    this.link.picked = owner;
    for (const follower of this.link.followers) {
      if (!follower.ready || !follower.spec.pickable) continue;
      follower.describe();
      follower.overlay();
    }
  }

  follow() {
    if (!this.ready || this.request) return;
    this.request = requestAnimationFrame(() => {
      this.request = null;
      if (this.still !== null) return this.showPreview();
      if (this.shown === this.wanted()) return;
      this.shown = this.wanted();
      this.describe();
      this.overlay();
      this.root.dataset.frame = this.shown;
    });
  }

  overlay() {
    const { xaxis, yaxis } = this.plot._fullLayout;
    const traces = this.moving();
    this.canvas.hidden = !traces.length;
    this.canvas.classList.toggle("mx-under", Boolean(traces[0]?.z));
    if (traces.length) paint(this.canvas, traces, xaxis, yaxis);
    this.placeMark();
  }

  describe() {
    const named = [...(this.preview ? [] : this.spec.traces), ...this.moving()].filter((trace) => trace.name);
    const names = named.map((trace) => trace.name + (trace.marker ?? trace.line)?.color).join();
    if (names + this.identity === this.described) return;
    this.described = names + this.identity;
    this.legend.replaceChildren();
    // A line for each long entry that moves, so that the plot keeps its height during a drag.
    this.legend.classList.toggle("mx-stacked", named.length < 5 && named.some((t) => / SD /.test(t.name)));
    for (const trace of named) {
      const entry = element(this.legend, "span", "");
      const kind = trace.fill ? "area" : (trace.marker?.symbol ?? trace.line?.dash ?? "area");
      const swatch = element(entry, "i", `mx-${trace.line?.simplify === false ? "circle" : kind}`);
      swatch.style.color = trace.marker?.color ?? trace.line?.color ?? trace.color;
      entry.append(trace.name.replace(/&[#\w]+;/g, (entity) => ENTITIES[entity]));
    }
  }

  rulers() {
    const { xaxis, yaxis } = this.plot._fullLayout;
    return this.spec.markAxis === "x" ? [xaxis, yaxis] : [yaxis, xaxis];
  }

  placeMark() {
    this.mark.hidden = !this.spec.marks.length;
    if (this.mark.hidden) return;
    const [along, across] = this.rulers();
    const pixel = along.d2p(this.spec.marks[this.shown]);
    const [start, length, place] = [across._offset, across._length, along._offset + pixel - 1];
    const box = this.spec.markAxis === "x" ? [place, start, 0, length] : [start, place, length, 0];
    const [left, top, width, height] = box.map((value) => `${value}px`);
    Object.assign(this.mark.style, { left, top, width, height });
    this.mark.hidden = pixel < -1 || pixel > along._length + 1;
  }

  reportTarget(event) {
    const { xaxis, yaxis } = this.plot._fullLayout;
    const box = event.target.getBoundingClientRect();
    const gap = ([x, y]) => Math.hypot(box.left + xaxis.d2p(x) - event.clientX, box.top + yaxis.d2p(y) - event.clientY);
    const gaps = this.spec.targets.map(gap);
    const nearest = Math.min(...gaps);
    if (nearest < REACH_PX && event.detail < 2) this.send("target", `${this.name}-${gaps.indexOf(nearest)}`);
  }

  nearestMark(pixel) {
    const [along] = this.rulers();
    const gaps = this.spec.marks.map((mark) => Math.abs(along.d2p(mark) - pixel));
    return gaps.indexOf(Math.min(...gaps));
  }

  clicked(event) {
    if (this.spec?.targets.length && event.target.classList.contains("nsewdrag")) this.reportTarget(event);
    if (!this.spec?.marks.length || !event.target.classList.contains("nsewdrag")) return;
    const box = event.target.getBoundingClientRect();
    const pixel = this.spec.markAxis === "x" ? event.clientX - box.left : event.clientY - box.top;
    const choose = () => this.link.choose(this.nearestMark(pixel));
    if (event.detail < 2) this.pick(this.hovered ?? null);
    clearTimeout(this.clickTimer);
    // A double click undoes a zoom, and must not also choose.
    if (event.detail < 2) this.clickTimer = setTimeout(choose, this.zoomed ? DOUBLE_CLICK_MS : 0);
  }

  close() {
    this.link.followers.delete(this);
    this.sizer.disconnect();
    this.ready = this.identity = false;
    cancelAnimationFrame(this.request);
    clearTimeout(this.clickTimer);
    this.root.remove();
    // Plotly ends a draw in promises and a hover in a timer. Both throw on a purged plot.
    setTimeout(() => this.Plotly?.purge(this.plot), PURGE_DELAY_MS);
  }
}

export default function ({ data, parentElement, setTriggerValue }) {
  const chart = (parentElement.chart ??= new Chart(parentElement));
  chart.send = setTriggerValue;
  chart.update(data);
  return () => {
    chart.close();
    parentElement.chart = null;
  };
}
