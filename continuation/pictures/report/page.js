"use strict";
// Draws the scenes in the page's data. All markup in that data was escaped when it was written.

const data = JSON.parse(document.getElementById("data").textContent);
const config = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  doubleClick: "reset",
  modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d"],
  toImageButtonOptions: { format: "svg" },
};
const frame = {
  showline: true, mirror: true, linecolor: "#444", ticks: "outside",
  showgrid: false, zeroline: false, exponentformat: "power", automargin: true,
};
const swatch = { symbol: "square", size: 16, line: { color: "#a6a6a6", width: 1 } };
const unitCircle = {
  type: "circle", x0: -1, y0: -1, x1: 1, y1: 1, layer: "below", line: { color: "#595959", width: 1 },
};

function layoutOf(xaxis, yaxis, extra) {
  return {
    xaxis: { ...frame, ...structuredClone(xaxis) },
    yaxis: { ...frame, ...structuredClone(yaxis) },
    margin: { l: 60, r: 15, t: 25, b: 45 },
    font: { family: "system-ui, sans-serif", size: 13, color: "#1a1a1a" },
    hovermode: "closest",
    ...extra,
  };
}

function tracesOf(scene) {
  const named = new Set([""]);
  const inLegend = (name) => {
    const entry = { name, legendgroup: name, showlegend: !named.has(name) };
    named.add(name);
    return entry;
  };
  const position = `${scene.x.title.text} = %{x:.8~g}<br>${scene.y.title.text} = %{y:.8~g}`;
  return [
    ...scene.areas.flatMap(({ x, y, color, name }) => [
      { x: [null], y: [null], mode: "markers", marker: { ...swatch, color }, ...inLegend(name) },
      { x, y, mode: "none", fill: "toself", fillcolor: color, hoverinfo: "skip", ...inLegend(name) },
    ]),
    ...scene.traces.map((trace) => ({
      x: trace.x, y: trace.y, customdata: trace.points, text: trace.name,
      hovertemplate: `%{text}<br>${position}<extra></extra>`,
      ...structuredClone(data.styles[trace.style]), ...inLegend(trace.name),
    })),
    ...scene.remarks.map((remark) => ({ x: [null], y: [null], mode: "none", ...inLegend(remark) })),
  ];
}

function annotationsOf(scene) {
  return scene.labels.map((label) => ({ ...label, arrowhead: 0, arrowwidth: 0.7, borderpad: 0 }));
}

function drawDiagram(element, scene) {
  const legend = { orientation: "h", yref: "container", y: 0, yanchor: "bottom", tracegroupgap: 0 };
  const extra = { annotations: annotationsOf(scene), showlegend: true, legend };
  return Plotly.newPlot(element, tracesOf(scene), layoutOf(scene.x, scene.y, extra), config);
}

function drawSpectrum(element, scene) {
  const crossed = { zeroline: true, zerolinecolor: "#a6a6a6" };
  const equal = scene.square ? { scaleanchor: "x" } : {};
  const layout = layoutOf({ ...scene.x, ...crossed }, { ...scene.y, ...crossed, ...equal }, {
    annotations: annotationsOf(scene), showlegend: true, shapes: scene.square ? [{ ...unitCircle }] : [],
  });
  Plotly.newPlot(element, tracesOf(scene), layout, config);
}

// Each quantity in time, then the others against the first.
function projectionsOf(orbit) {
  const [time, first, ...others] = orbit;
  return [...orbit.slice(1).map((y) => [time, y]), ...others.map((y) => [first, y])];
}

function drawOrbit(pane, orbit) {
  const menu = pane.querySelector(".projection");
  const projections = projectionsOf(orbit);
  const chosen = Math.max(0, Math.min(menu.selectedIndex, projections.length - 1));
  menu.replaceChildren(...projections.map(([x, y]) => new Option(`${y.name} against ${x.name}`)));
  menu.selectedIndex = chosen;
  menu.onchange = () => drawOrbit(pane, orbit);
  const [x, y] = projections[chosen];
  const line = { x: x.values, y: y.values, mode: "lines", line: { color: "#0072b2" }, hoverinfo: "x+y" };
  const layout = layoutOf({ title: { text: x.label } }, { title: { text: y.label } });
  Plotly.newPlot(pane.querySelector(".course"), [line], layout, config);
}

// A marker wins over the line that runs through it, or a special point could hardly be hit.
function markerNear(scene, hit) {
  const near = (axis, a, b) => Math.abs(axis.d2p(a) - axis.d2p(b)) < 6;
  const marker = scene.traces.find((trace) => trace.points.length === 1
    && near(hit.xaxis, trace.x[0], hit.x) && near(hit.yaxis, trace.y[0], hit.y));
  return hit.data.x.length > 1 && marker ? marker.points[0] : hit.customdata;
}

function ringsAround(scene, index) {
  return scene.traces.flatMap((trace) => {
    const at = trace.points.indexOf(index);
    return at < 0 ? [] : [{
      type: "circle", xsizemode: "pixel", ysizemode: "pixel", xanchor: trace.x[at], yanchor: trace.y[at],
      x0: -9, x1: 9, y0: -9, y1: 9, line: { color: "#009e73", width: 2 },
    }];
  });
}

function explore(root, { views, first }) {
  const section = root.closest("section");
  const [menu, diagram, facts, orbit, spectrum] = [".quantity", ".diagram", ".facts", ".orbit", ".spectrum"]
    .map((selector) => root.querySelector(selector));
  const rows = section.querySelectorAll("tr[data-point]");
  const scene = () => views[menu.selectedIndex][1];
  let chosen = null;

  function choose(index) {
    const point = data.points[index];
    if (point === undefined) return;
    chosen = index;
    facts.innerHTML = point.html;
    orbit.hidden = point.orbit === null;
    spectrum.hidden = false;
    if (point.orbit) drawOrbit(orbit, point.orbit);
    drawSpectrum(spectrum, point.spectrum);
    rows.forEach((row) => row.classList.toggle("chosen", Number(row.dataset.point) === index));
    if (views.length) Plotly.relayout(diagram, { shapes: ringsAround(scene(), index) });
  }

  async function show() {
    await drawDiagram(diagram, scene());
    diagram.on("plotly_click", ({ points }) => choose(markerNear(scene(), points[0])));
    choose(chosen ?? first);
  }

  for (const row of rows) {
    row.onclick = () => {
      choose(Number(row.dataset.point));
      facts.scrollIntoView({ block: "nearest" });
    };
    row.onkeydown = (event) => event.key === "Enter" && row.click();
  }
  menu.append(...views.map(([name]) => new Option(name)));
  menu.onchange = show;
  root.querySelector(".overview").hidden = !views.length;
  root.querySelector(".detail").hidden = first === null
    && !views.some(([, view]) => view.traces.some((trace) => trace.points.length));
  if (views.length) show();
  else choose(first);
}

document.querySelectorAll(".explorer").forEach((root, index) => explore(root, data.explorers[index]));
