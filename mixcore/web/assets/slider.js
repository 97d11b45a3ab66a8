// Moves the linked charts while it is dragged, and tells Python when it is released.
const KEY_PAUSE_MS = 120;
const TICK_PX = 42; // that a tick's whole mark needs
const PLAY_STEP_MS = 140;

class Slider {
  constructor(parent) {
    const root = element(parent, "div", "mx-slider");
    const head = element(root, "div", "mx-slider-head");
    this.label = element(head, "strong", "");
    this.readout = element(head, "output", "mx-readout");
    const row = element(root, "div", "mx-slider-row");
    this.play = element(row, "button", "mx-button");
    const track = element(row, "div", "mx-track");
    this.input = Object.assign(element(track, "input", ""), { type: "range", min: 0 });
    this.ticks = element(track, "div", "mx-ticks");
    this.home = element(row, "button", "mx-button mx-home");
    this.root = root;
    this.awaited = null;

    this.input.oninput = () => this.show(this.flip(+this.input.value));
    this.input.onpointerdown = () => {
      this.held = true;
      this.pause();
    };
    this.input.onpointerup = this.input.onpointercancel = () => (this.held = false);
    this.input.onkeydown = () => (this.typed = true);
    this.input.onchange = () => {
      this.commit(this.typed ? KEY_PAUSE_MS : 0);
      this.typed = false;
    };
    this.home.onclick = () => this.choose(this.data.home);
    this.play.onclick = () => (this.player ? this.pause() : this.start());
  }

  update(data, send) {
    const fresh = this.data?.identity !== data.identity;
    Object.assign(this, { data, send, link: link(data.link) });
    this.link.show = (frame) => this.show(frame);
    this.link.choose = (frame) => this.choose(frame);
    this.link.annotate = () => this.annotate();
    Object.assign(this.link, { path: data.path, settled: data.frame });
    this.label.textContent = data.label;
    this.root.title = data.help;
    this.input.setAttribute("aria-label", data.label);
    this.input.max = data.texts.length - 1;
    this.home.textContent = data.homeLabel;
    this.home.hidden = data.home === null;
    this.play.hidden = !data.playable;
    if (fresh) this.pause();
    // Python's answer to an earlier release must not pull the handle back.
    if (fresh || this.awaited === data.frame) this.awaited = null;
    if (fresh || (data.reports && this.awaited === null && !this.held)) this.show(data.frame);
    if (data.ticks.length) this.annotate();
  }

  annotate() {
    const { ticks } = this.data;
    const isCrowded = this.input.clientWidth < TICK_PX * ticks.length;
    this.ticks.replaceChildren();
    ticks.forEach(([text, kind], frame) => {
      const tick = element(this.ticks, "span", `mx-tick mx-${kind}`);
      tick.style.left = `${(100 * frame) / Math.max(ticks.length - 1, 1)}%`;
      tick.title = this.text(frame);
      tick.onclick = () => this.choose(frame);
      element(tick, "b", "").textContent = text;
      const mark = previewAt(this.link, frame)?.mark ?? "";
      element(tick, "small", "").textContent = isCrowded ? mark.split(" ")[0] : mark;
    });
    this.show(this.link.frame);
  }

  text(frame) {
    const evidence = frame === this.data.frame && this.data.edited ? "" : previewAt(this.link, frame)?.evidence;
    return [this.data.texts[frame], evidence].filter(Boolean).join(" · ");
  }

  flip(position) {
    return this.data.reverse ? this.data.texts.length - 1 - position : position;
  }

  show(frame) {
    this.link.frame = frame;
    this.input.value = this.flip(frame);
    this.readout.textContent = this.text(frame);
    this.input.setAttribute("aria-valuetext", this.text(frame));
    this.home.disabled = frame === this.data.home && !this.data.edited;
    for (const follower of this.link.followers) follower.follow();
  }

  choose(frame) {
    this.show(frame);
    this.commit(0);
  }

  commit(delay) {
    if (!this.data.reports) return;
    const frame = this.link.frame;
    this.awaited = frame === this.data.frame ? null : frame;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.send("frame", frame), delay);
  }

  start() {
    const last = this.data.texts.length - 1;
    if (this.link.frame === last) this.show(0);
    const step = () => (this.link.frame < last ? this.show(this.link.frame + 1) : this.pause());
    this.player = setInterval(step, Math.max(PLAY_STEP_MS, 4000 / (last + 5)));
    this.play.textContent = "Pause";
  }

  pause() {
    clearInterval(this.player);
    this.player = null;
    this.play.textContent = "Play";
  }
}

export default function ({ data, parentElement, setTriggerValue }) {
  const slider = (parentElement.slider ??= new Slider(parentElement));
  slider.update(data, setTriggerValue);
  return () => slider.pause();
}
