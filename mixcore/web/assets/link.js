// A slider and the charts that follow it are separate components. They meet here, by name.
const shared = (window.mixcore ??= { links: new Map(), plotly: null });

function link(name) {
  if (!shared.links.has(name)) {
    shared.links.set(name, { frame: 0, picked: null, followers: new Set(), choose: () => {} });
  }
  return shared.links.get(name);
}

// Previews arrive after their slider, so those of an earlier slider may still be here.
function previewAt({ previews, path }, frame) {
  return (previews && previews.path === path && previews.frames[frame]) || null;
}

function element(parent, tag, className) {
  return parent.appendChild(Object.assign(document.createElement(tag), { className }));
}

function loadPlotly(url) {
  return (shared.plotly ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: url });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      shared.plotly = null;
      reject(new Error("The charts need the app to be started from app.py or by `mixcore`."));
    };
    document.head.appendChild(script);
  }));
}
