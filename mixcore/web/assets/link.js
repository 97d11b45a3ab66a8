// A slider and the charts that follow it are separate components. They meet here, by name.
const shared = (window.mixcore ??= { links: new Map(), plotly: null });

function link(name) {
  if (!shared.links.has(name)) {
    shared.links.set(name, { frame: 0, followers: new Set(), choose: () => {} });
  }
  return shared.links.get(name);
}

function element(parent, tag, className) {
  return parent.appendChild(Object.assign(document.createElement(tag), { className }));
}
