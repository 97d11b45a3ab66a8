// Lists what a user could act on, and what each control shows. Each is marked with its position.
() => {
  const id = (name) => `[data-testid=${name}]`;
  const texts = (root, selector) => [...root.querySelectorAll(selector)].map((e) => e.innerText.trim());
  const input = (e) => e.querySelector("input");
  const tags = (e) => [...e.querySelectorAll("[data-tag]")].map((tag) => tag.ariaLabel);
  const kinds = {
    select: [id("stSelectbox"), (e) => input(e).value],
    multiselect: [id("stMultiSelect"), tags],
    number: [id("stNumberInput"), (e) => Number(input(e).value)],
    text: [id("stTextInput"), (e) => input(e).value],
    toggle: [id("stCheckbox"), (e) => input(e).checked],
    range: [id("stSlider"), (e) => Number(input(e).value)],
    buttons: [id("stButtonGroup"), (e) => texts(e, "button[data-selected]")],
    tabs: [id("stTabs"), (e) => texts(e, "[role=tab][data-selected]")],
    button: [`${id("stButton")} button, ${id("stPageLink")} a, .mx-home`],
    popover: [id("stPopoverButton")],
    expander: [`${id("stExpander")} summary`],
    cell: [".mx-variables td :is(select, input)"],
    slider: [".mx-slider input"],
    chart: [".mx-chart .nsewdrag"],
    table: [id("stDataFrame")],
  };
  document.querySelectorAll("[data-walk]").forEach((e) => e.removeAttribute("data-walk"));
  const found = [];
  for (const [kind, [selector, shown]] of Object.entries(kinds)) {
    for (const e of document.querySelectorAll(selector)) {
      if (!e.checkVisibility() || !e.getBoundingClientRect().width) continue;
      if (e.parentElement.closest("details:not([open])") && kind !== "expander") continue;
      const key = e.closest("[class*=st-key-]")?.className.match(/st-key-(\S+?)--(\S+)--\d+/);
      const isOwnKey = key && (shown !== undefined);
      e.dataset.walk = found.length;
      found.push({
        kind,
        position: found.length,
        label: (e.querySelector("[aria-label]:is(input, [role=radiogroup], [role=toolbar])")?.ariaLabel
          ?? e.ariaLabel ?? e.innerText ?? "").replace(/\s+/g, " ").trim().slice(0, 200),
        scope: isOwnKey ? key[1] : null,
        setting: isOwnKey ? key[2] : null,
        column: e.dataset.column ?? null,
        shown: shown?.(e) ?? null,
        disabled: Boolean(e.disabled || (kind !== "tabs" && input(e)?.disabled)),
        inPopover: Boolean(e.closest(id("stPopoverBody"))),
      });
    }
  }
  return found;
}
