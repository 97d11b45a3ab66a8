"""Streamlit removes a chart whenever it likes, also in the middle of one of Plotly's draws."""

from importlib.resources import files

import numpy as np
import pytest
import streamlit as st

from mixcore.plots.chart import Chart, axes, axis, line
from mixcore.web import charts

pytestmark = pytest.mark.slow

# Plotly draws in a chain of promises. Each chart is removed one link later than the last.
REMOVE_AT_EVERY_STEP = """async ({ code, first, second, during }) => {
  window.mixcore = { links: new Map(), plotly: Promise.resolve(Plotly) };
  const module = URL.createObjectURL(new Blob([code], { type: "text/javascript" }));
  const { default: component } = await import(module);
  const pause = () => new Promise((resume) => setTimeout(resume, 5));
  const plots = [];
  for (let steps = 0; steps < 24; steps++) {
    const parentElement = document.body.appendChild(document.createElement("div"));
    const mount = (text) => component({ data: new TextEncoder().encode(text), parentElement });
    const remove = mount(first);
    plots.push(parentElement.querySelector(".mx-plot"));
    if (during !== "first draw") {
      while (!parentElement.querySelector("[data-frame]")) await pause();
      if (during === "redraw") mount(second);
      else (parentElement.style.width = "300px"), parentElement.chart.resize();
    }
    for (let step = 0; step < steps; step++) await null;
    remove();
    parentElement.remove();
    await pause();
  }
  window.plots = plots;
}"""


def as_sent(monkeypatch, height):
    sent = {}

    def component(name, js, **_):
        return lambda key, data: sent.update(code=js, data=data.decode())

    monkeypatch.setattr(st.components.v2, "component", component)
    x = np.linspace(0, 1, 9)
    charts.draw(Chart("A line", [line((x, height * x), "#0072B2")], axes(axis("x"), axis("y"))), "")
    return sent["code"], sent["data"]


@pytest.mark.parametrize("during", ["first draw", "redraw", "resize"])
def test_a_chart_removed_while_it_draws_raises_nothing_and_is_freed(browser, monkeypatch, during):
    (code, first), (_, second) = as_sent(monkeypatch, 1), as_sent(monkeypatch, 12345)
    page, problems = browser.new_page(), []
    page.on("pageerror", lambda error: problems.append(error.message))
    page.add_style_tag(content=charts.asset("style.css"))
    page.add_script_tag(path=str(files("plotly") / "package_data" / "plotly.min.js"))
    page.evaluate(
        REMOVE_AT_EVERY_STEP, {"code": code, "first": first, "second": second, "during": during}
    )
    page.wait_for_function("plots.every((plot) => !plot._fullLayout)")
    followers = page.evaluate("mixcore.links.get('').followers.size")
    page.close()
    assert not set(problems)
    assert followers == 0
