"use strict";

(() => {
  const element = (id) => document.getElementById(id);
  const data = JSON.parse(element("map-data").textContent);
  const plot = element("interactive-map");
  const everyone = data.labels.map((_, row) => row);
  const INK = "#1a1a1a";
  const NARROW = 560; // pixels: below this the key goes under the map
  const KEY_WIDTH = 180;
  const font = {
    family: data.onlyPunctuation ? "monospace" : "sans-serif",
    weight: data.onlyPunctuation ? "bold" : "normal",
    size: everyone.length <= 60 && innerWidth >= NARROW ? 13 : 11,
    color: INK,
  };
  const MOST_IN_SVG = 5000;
  // Asking for WebGL starts it, which is slow where it is emulated.
  const wantsWebGl = data.axes.length > 2 || everyone.length > MOST_IN_SVG;
  const hasWebGl = wantsWebGl && document.createElement("canvas").getContext("webgl") !== null;
  const MOST_LABELS_IN_SPACE = 500;

  // Plotly reads tags, %{templates} and $mathematics$ in any text. Its 3-D labels know tags but no entities.
  const literal = (text) => text.replace(/[&<>%$]/g, (character) => `&#${character.charCodeAt(0)};`);
  const literalInSpace = (text) => text.replaceAll("<", "<\u2060");
  const shortened = (text) => ([...text].length > 36 ? [...text].slice(0, 35).join("") + "…" : text);
  const brief = (value) => (value === null ? "no value" : String(Number(value.toPrecision(4))));

  const views = listViews();
  const view = () => views[element("view").selectedIndex];
  const colouring = () => data.colourings[element("colour").selectedIndex - 1];
  const inSpace = () => view().length === 3;
  const narrow = () => plot.clientWidth < NARROW;
  const arrows = () => (element("show-arrows").checked && data.arrows[view()]) || [];
  const columns = () => (view().length === 1 ? [data.axes[0], data.heights] : view().map((axis) => data.axes[axis]));

  function listViews() {
    const dims = data.axes.length;
    if (dims === 1) return [[0]];
    const pairs = data.axes.flatMap((_, up) => [...Array(up).keys()].map((across) => [across, up]));
    if (dims === 2 || !hasWebGl) return pairs;
    return dims === 3 ? [[0, 1, 2], ...pairs] : [...pairs, [0, 1, 2]];
  }

  function trace(points, look) {
    const [x, y, z] = columns().map((_, axis) => points.map((point) => point[axis]));
    const type = inSpace() ? "scatter3d" : hasWebGl && everyone.length > MOST_IN_SVG && look.hovertext ? "scattergl" : "scatter";
    return { type, x, y, ...(z && { z }), showlegend: false, hoverinfo: "skip", ...look };
  }

  function positions(rows) {
    const shown = columns();
    return rows.map((row) => shown.map((column) => column[row]));
  }

  function describe(row, by) {
    const lines = [`<b>${literal(data.labels[row])}</b>`];
    if (by && by !== data.colourings.at(-1)) {
      lines.push(literal(`${by.title}: ${by.groups ? by.groups[by.memberOf[row]].name : brief(by.values[row])}`));
    }
    lines.push(`At ${data.axes.map((axis) => brief(axis[row])).join(", ")}`);
    lines.push(`${data.shares[row]}% of the stress`);
    if (data.spread) lines.push(`Jackknife spread ${brief(data.spread[row])}`);
    return lines.join("<br>");
  }

  function pointTraces() {
    const by = colouring();
    const points = (rows, marker, look = {}) =>
      trace(positions(rows), {
        mode: "markers",
        hoverinfo: "text",
        hovertext: rows.map((row) => describe(row, by)),
        marker: {
          size: data.diameter * (inSpace() ? 0.42 : 1),
          opacity: data.opacity,
          line: { color: INK, width: data.dense ? 0 : 0.6 },
          ...marker,
        },
        ...look,
      });
    if (!by) return [points(everyone, { color: data.colour })];
    if (by.groups) {
      return by.groups.map(({ name, colour, symbols }, group) => {
        const symbol = data.dense && by.groups.length <= 11 ? "circle" : symbols[Number(inSpace())];
        const members = everyone.filter((row) => by.memberOf[row] === group);
        return points(members, { color: colour, symbol }, { name: literal(name), showlegend: true, legendrank: group, legendgroup: String(group) });
      });
    }
    const known = everyone.filter((row) => by.values[row] !== null);
    const place = narrow() ? { orientation: "h", yref: "container", y: 0, yanchor: "bottom", len: 0.9 } : { len: 0.6 };
    const colorbar = { title: { text: literal(by.title), side: narrow() ? "bottom" : "right" }, thickness: 12, outlinewidth: 0, ...place };
    return [
      points(everyone.filter((row) => by.values[row] === null), { color: data.noValueColour }),
      points(known, { color: known.map((row) => by.values[row]), colorscale: "Viridis", colorbar }),
    ];
  }

  const reachOf = (row, axis) => (data.shapes ? Math.sqrt(Math.max(0, data.shapes[row][axis][axis])) : 0);

  /** The unit ball under the square root of an object's shape in this plane. */
  function shadow(row, [across, up]) {
    const shape = data.shapes[row];
    const [a, b, c] = [shape[across][across], shape[across][up], shape[up][up]];
    const root = Math.sqrt(Math.max(0, a * c - b * b));
    const size = Math.sqrt(a + c + 2 * root) || 1;
    return [...data.ball, data.ball[0]].map(([x, y]) => [((a + root) * x + b * y) / size, (b * x + (c + root) * y) / size]);
  }

  const bars = (row) =>
    view().map((axis, along) => [-1, 1].map((sign) => [0, 1, 2].map((place) => (place === along) * sign * reachOf(row, axis))));

  /** Each object's confidence region or jackknife ball: its outline in a plane, else a bar along each axis. */
  function spreadTraces() {
    if (!data.shapes || !element("show-spread").checked) return [];
    const outline = positions(everyone).flatMap((centre, row) =>
      (view().length === 2 ? [shadow(row, view())] : bars(row)).flatMap((stroke) => [
        ...stroke.map((step) => centre.map((value, axis) => value + step[axis])),
        [null, null, null],
      ]),
    );
    return [trace(outline, { mode: "lines", line: { color: "#888", width: inSpace() ? 3 : 1 }, name: "spread" })];
  }

  /** For each group that has one: its outline in this view. */
  function outlines() {
    const [by, kind] = [colouring(), element("outline").value];
    if (!by?.groups || kind === "none") return [];
    return by.groups.flatMap(({ colour }, group) => {
      const members = everyone.filter((row) => by.memberOf[row] === group);
      if (colour === data.noValueColour || members.length < data.outlines.fewest[kind]) return [];
      const points = members.map((row) => view().map((axis) => data.axes[axis][row]));
      return [{ group, colour, corners: outlineOf(points, kind, data.outlines) }];
    });
  }

  function outlineTrace({ group, colour, corners }) {
    const look = { name: "outline", legendgroup: String(group) };
    if (inSpace()) return trace(corners, { ...look, type: "mesh3d", alphahull: 0, color: colour, opacity: 0.15 });
    if (view().length === 1) {
      const [low, high] = [Math.min(...corners.flat()), Math.max(...corners.flat())];
      corners = [[low, 0], [high, 0], [high, 1], [low, 1]];
    }
    const line = { color: colour, width: 1.3 };
    return trace([...corners, corners[0]], { ...look, mode: "lines", line, fill: "toself", fillcolor: `${colour}1a` });
  }

  function arrowTrace({ ends, doubtful }) {
    const head = inSpace() ? { symbol: "diamond", size: [0, 7] } : { symbol: "arrow", angleref: "previous", size: [0, 12] };
    return trace(ends, {
      name: "arrow",
      mode: "lines+markers",
      line: { color: data.arrowColour, width: inSpace() ? 4 : 1.5, dash: doubtful ? "dash" : "solid" },
      marker: { ...head, color: data.arrowColour, opacity: 1, line: { width: 0 } },
    });
  }

  function foundRows() {
    const sought = element("find").value.trim().toLowerCase();
    const rows = sought ? everyone.filter((row) => data.labels[row].toLowerCase().includes(sought)) : [];
    element("found").textContent = sought ? `${rows.length} found` : "";
    return rows;
  }

  function foundTrace() {
    const marker = { symbol: "circle-open", size: data.diameter + 9, color: "#d55e00", line: { width: 2.5 } };
    return trace(positions(foundRows()), { mode: "markers", marker });
  }

  /** The labels are the last trace, so that they can be replaced alone. */
  function labelTrace(placed) {
    return trace(placed.map(({ at }) => at), {
      mode: inSpace() ? "text" : "markers+text",
      marker: { size: data.diameter, opacity: 0 }, // sets the gap between point and text
      text: placed.map(({ text }) => (inSpace() ? literalInSpace : literal)(text)),
      textposition: inSpace() ? "top center" : placed.map(({ side }) => side),
      textfont: { ...font, color: placed.map(({ colour }) => colour) },
    });
  }

  function labelCandidates(switchedOff = []) {
    const tips = arrows().map(({ name, ends }) => ({ at: ends[1], text: name, colour: data.arrowColour, needed: true }));
    if (!element("show-labels").checked) return tips;
    const by = colouring();
    const hidden = new Set(switchedOff.map((item) => item.legendrank));
    const shown = [...new Set([...foundRows(), ...everyone])].filter((row) => !hidden.has(by?.memberOf?.[row]));
    return [...tips, ...positions(shown).map((at, place) => ({ at, text: shortened(data.labels[shown[place]]), colour: INK }))];
  }

  function placeInPlane() {
    if (inSpace()) return;
    const [[left, right], [bottom, top]] = [plot.layout.xaxis.range, plot.layout.yaxis.range];
    const { width, height } = plot.querySelector(".nsewdrag").getBoundingClientRect();
    const pixels = ([x, y]) => ({ x: ((x - left) / (right - left)) * width, y: ((top - y) / (top - bottom)) * height });
    const switchedOff = plot.data.filter((item) => item.visible === "legendonly");
    const points = labelCandidates(switchedOff).map((label) => ({ ...label, ...pixels(label.at) }));
    const lines = arrows().map(({ ends }) => ends.map(pixels));
    const room = { width, height, font, lines, radius: data.diameter / 2, besideIsFree: !(data.heights && data.shapes) };
    const placed = placeLabels(points, room);
    const { x, y, text, textposition, textfont } = labelTrace(placed.length ? placed : placeLabels(points.slice(0, arrows().length), room));
    Plotly.restyle(plot, { x: [x], y: [y], text: [text], textposition: [textposition], textfont: [textfont] }, plot.data.length - 1);
  }

  /** A range for each axis in view, with a margin, and never so narrow that the axis vanishes. */
  function ranges() {
    const drawn = [...outlines().flatMap(({ corners }) => corners), ...arrows().map(({ ends }) => ends[1])];
    const ends = view().map((axis, place) => {
      const reach = (sign) => [...data.axes[axis].map((value, row) => value + sign * reachOf(row, axis)), ...drawn.map((point) => point[place])];
      return [Math.min(...reach(-1)), Math.max(...reach(1))];
    });
    const widest = Math.max(...ends.map(([low, high]) => high - low)) || 1;
    return ends.map(([low, high]) => {
      const half = Math.max(high - low, 0.3 * widest) / 2 + (view().length === 1 ? 0.12 : narrow() || arrows().length ? 0.09 : 0.06) * widest;
      return [(low + high) / 2 - half, (low + high) / 2 + half];
    });
  }

  function layout() {
    const limits = ranges();
    const [xaxis, yaxis, zaxis] = view().map((axis, place) => ({
      title: { text: (inSpace() ? data.briefAxisNames : data.axisNames)[axis], standoff: 8 },
      range: limits[place],
      zeroline: false,
      gridcolor: inSpace() ? "#bbb" : "#e6e6e6",
    }));
    const common = {
      font: { family: "sans-serif", size: narrow() ? 11 : 13, color: INK },
      margin: narrow() ? { l: 50, r: 4, t: 30, b: 44 } : { l: 60, r: 20, t: 30, b: 50 },
      hovermode: "closest",
      hoverlabel: { bgcolor: "white", align: "left" },
      legend: {
        itemsizing: "constant",
        tracegroupgap: 0,
        ...(narrow() ? { orientation: "h", xref: "container", x: 0, yref: "container", y: 0, yanchor: "bottom" } : { y: inSpace() ? 0.92 : 1 }),
      },
    };
    if (inSpace()) {
      const spans = limits.map(([low, high]) => high - low);
      // Plotly scales a scene by its height alone, so a box must shrink to fit a slim one, whichever way it is turned.
      const diagonal = narrow() ? 1.5 : 1.75 * Math.min(1, (plot.clientWidth - KEY_WIDTH) / plot.clientHeight);
      const [x, y, z] = spans.map((span) => (diagonal * span) / Math.hypot(...spans));
      // Perspective would make the scale depend on the depth.
      const camera = { eye: { x: 0.9, y: -1.7, z: 0.8 }, projection: { type: "orthographic" } };
      const scene = { xaxis, yaxis, zaxis, aspectmode: "manual", aspectratio: { x, y, z }, camera };
      return { ...common, scene, margin: { l: 0, r: 0, t: 0, b: 0 } };
    }
    const box = { showline: true, mirror: Boolean(yaxis), linecolor: "#888", ticks: "outside" };
    const up = yaxis ? { ...yaxis, ...box, scaleanchor: "x" } : { visible: false, range: [0, 1] };
    return { ...common, xaxis: { ...xaxis, ...box }, yaxis: up };
  }

  /** On a narrow page the plot grows by whatever its key takes, so that the map keeps its size. */
  async function makeRoom() {
    if (!narrow()) return;
    const limits = ranges();
    const [across, up] = limits.map(([low, high]) => high - low);
    const shape = view().length === 2 ? Math.min(1.3, Math.max(0.6, up / across)) : view().length === 1 ? 1.3 : 1;
    const key = plot.querySelector(".legend, .colorbar")?.getBoundingClientRect().height ?? 0;
    const { l, r, t, b } = layout().margin;
    const height = Math.round(shape * (plot.clientWidth - l - r) + t + b + (key && key + 12));
    plot.style.height = `${height}px`;
    const again = view().length === 2 && { "xaxis.range": limits[0], "yaxis.range": limits[1] };
    await Plotly.relayout(plot, { height, "margin.b": b + (key && key + 12), ...again });
  }

  /** Unless the view is new, the layout in use is kept, and with it the zoom. */
  async function draw(newView) {
    const labels = labelTrace(inSpace() ? labelCandidates().slice(0, MOST_LABELS_IN_SPACE) : []);
    const tools = inSpace() ? ["orbitRotation", "tableRotation", "pan3d", "resetCameraLastSave3d"]
      : ["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"];
    const modeBarButtons = [[...tools, "toImage"]];
    const config = { responsive: true, displaylogo: false, showTips: false, displayModeBar: true, modeBarButtons };
    element("hint").textContent = inSpace()
      ? "Hover over a point to read it, drag to turn the map, and scroll to zoom."
      : "Hover over a point to read it. Drag to zoom, which makes room for more labels, and double-click to go back.";
    const grouped = Boolean(colouring()?.groups);
    element("outline").parentElement.hidden = !grouped;
    const meanings = [grouped && data.outlines.meanings[element("outline").value], arrows().length && data.arrowMeaning];
    element("overlays").textContent = meanings.filter(Boolean).join(" ");
    if (newView) plot.style.height = "";
    const frame = newView ? layout() : plot.layout;
    frame.legend.title = { text: literal(colouring()?.title ?? ""), side: "top" };
    const traces = [...spreadTraces(), ...outlines().map(outlineTrace), ...pointTraces(), ...arrows().map(arrowTrace), foundTrace(), labels];
    await (newView ? Plotly.newPlot : Plotly.react)(plot, traces, { ...frame }, config);
    if (newView) {
      await makeRoom();
      plot.on("plotly_relayout", placeInPlane);
      plot.on("plotly_restyle", ([changes]) => "visible" in changes && placeInPlane());
    }
    placeInPlane();
  }

  async function start() {
    for (const axes of views) element("view").add(new Option(`Axes ${axes.map((axis) => axis + 1).join(", ")}`));
    for (const title of ["None", ...data.colourings.map((item) => item.title)]) element("colour").add(new Option(title));
    element("colour").selectedIndex = Number(data.coloured);
    element("view").parentElement.hidden = views.length === 1;
    element("show-spread").parentElement.hidden = !data.shapes;
    element("show-labels").checked = !inSpace() || everyone.length <= (narrow() ? 12 : 40);
    element("show-arrows").parentElement.hidden = !Object.keys(data.arrows).length;
    element("show-arrows").checked = data.arrowsShown;
    element("outline").value = data.outline;
    element("controls").hidden = false;
    plot.classList.add("drawn");
    await draw(true);

    // These change how far the picture reaches, or how much room its key needs.
    const reframes = ({ id }) =>
      ["view", "outline", "show-arrows"].includes(id) || (id === "colour" && (narrow() || element("outline").value !== "none"));
    element("controls").addEventListener("input", ({ target }) => draw(reframes(target)));
    let width = plot.clientWidth;
    addEventListener("resize", () => {
      const before = width;
      width = plot.clientWidth;
      if (width && width !== before && Math.min(width, before) < NARROW) draw(true);
    });
    element("for-print").open = false;
    addEventListener("beforeprint", () => (element("for-print").open = true));
    plot.classList.add("ready");
  }

  start();
})();
