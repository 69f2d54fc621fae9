// Draws each figure when it comes near the screen. plotly.js is large, so only pages with figures load it.
const leenbBook = (() => {
  const WIDE = 680; // pixels. Below this, a title is wrapped and a legend goes under the plot.
  const CROWDED = 660; // the least width for many labelled nodes, or plots side by side. They then shrink.
  const FONT = 13; // pixels, of a title and a legend on a narrow screen
  const LEFT = 70; // about the width of a y axis with its labels
  const TOOLS = 30; // the height of plotly's buttons, which never hide on a touch screen
  const LINE = 1.3; // plotly's line height
  const root = new URL("..", document.currentScript.src);

  // Resolves to the script's element, once it has run.
  function load(path) {
    return new Promise((resolve, reject) => {
      const script = Object.assign(document.createElement("script"), { src: new URL(path, root) });
      script.onload = () => resolve(script);
      script.onerror = reject;
      document.head.append(script);
    });
  }
  let library;
  const plotly = () => (library ??= load("_static/plotly.min.js").then(() => window.Plotly));

  const ruler = document.createElement("canvas").getContext("2d");
  function widthOf(text, size) {
    ruler.font = `${size}px Helvetica, Arial, sans-serif`;
    return ruler.measureText(text.replace(/<[^>]*>/g, "")).width;
  }

  // Breaks a label between its words, but never inside a tag or at an equals sign.
  function wrap(text, width, size) {
    const lines = [];
    for (const paragraph of text.split("<br>")) {
      const [first = "", ...words] = paragraph.match(/(?:<[^>]*>| = |\S)+/g) ?? [];
      lines.push(first);
      for (const word of words) {
        const longer = `${lines.at(-1)} ${word}`;
        if (widthOf(longer, size) <= width) lines[lines.length - 1] = longer;
        else lines.push(word);
      }
    }
    return lines;
  }

  const axesOf = (layout, letter) =>
    Object.entries(layout).flatMap(([key, axis]) => (key.startsWith(`${letter}axis`) ? [axis] : []));

  function isCrowded({ data, layout }) {
    const sideBySide = axesOf(layout, "x").some((axis) => axis.domain?.[0] > 0.2);
    const longRow = (trace) => trace.mode?.includes("text") && trace.y?.length > 8 && new Set(trace.y).size === 1;
    const labels = data.flatMap((trace) => (trace.mode?.includes("text") && trace.text) || []);
    return sideBySide || data.some(longRow) || labels.length > 64;
  }

  function legendEntries({ data, layout }) {
    const entries = data.filter((trace) => trace.showlegend ?? !["heatmap", "contour"].includes(trace.type));
    const shown = layout.showlegend ?? (entries.length > 1 || entries.some((trace) => trace.showlegend));
    return shown ? entries : [];
  }

  // Moves the legend under the plot, and returns the height that it takes there.
  function lowerLegend(view, size) {
    const entries = legendEntries(view);
    if (!entries.length) return 0;
    const SAMPLE = 55; // the width of the line before a name
    const room = view.layout.width - LEFT - 20;
    let lines = view.layout.legend?.title?.text ? 1 : 0;
    for (const trace of entries) {
      const name = wrap(trace.name ?? "", room - SAMPLE, size);
      trace.name &&= name.join("<br>");
      lines += name.length;
    }
    const length = entries.reduce((sum, trace) => sum + SAMPLE + widthOf(trace.name ?? "", size), 0);
    const inOneRow = lines === entries.length && length < room - SAMPLE;
    const height = (inOneRow ? 1 : lines) * (size * LINE + 3) + 16;
    const place = { xref: "paper", x: 0, xanchor: "left", yref: "paper", yanchor: "top" };
    const look = { orientation: inOneRow ? "h" : "v", font: { size }, tracegroupgap: 0, maxheight: 2 * height };
    view.layout.legend = { ...view.layout.legend, ...place, ...look, bgcolor: "rgba(0,0,0,0)" };
    return height;
  }

  // Wraps the title, under the buttons, and returns the height that this adds.
  function wrapTitle(layout, size) {
    if (!layout.title?.text) return 0;
    const plain = layout.title.text.replace(/<br><sup>(.*)<\/sup>$/, "<br>$1"); // a subtitle would be too small
    const lines = wrap(plain, layout.width * 0.95, size);
    const place = { yref: "container", y: 1, yanchor: "top", pad: { t: TOOLS + (lines.length > 1 ? size : 0) } };
    layout.title = { ...layout.title, ...place, text: lines.join("<br>"), font: { size } };
    return TOOLS / 2 + (lines.length - 1) * size * LINE;
  }

  // A copy of the figure for a frame of this width, and the scale at which to show it.
  function fitted(original, width) {
    const view = structuredClone(original);
    const { layout } = view;
    layout.height ??= 420;
    layout.width = width;
    // A finger scrolls the page, until it picks the zoom tool.
    if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
    if (width >= WIDE) return { view, scale: 1 };

    if (isCrowded(view)) layout.width = Math.max(width, CROWDED);
    const scale = width / layout.width;
    const size = FONT / scale;
    const margin = { ...layout.template?.layout?.margin, ...layout.margin };
    layout.font = { ...layout.font, size: scale < 1 ? 17 : 12 };
    for (const axis of axesOf(layout, "x")) {
      const [left, right] = axis.domain ?? [0, 1];
      const room = (right - left) * (layout.width - LEFT);
      if (axis.title?.text) axis.title.text = wrap(axis.title.text, room, 1.2 * layout.font.size).join("<br>");
    }
    const above = wrapTitle(layout, size);
    const below = lowerLegend(view, size);
    const axisRoom = (margin.b ?? 55) + 10;
    const top = (margin.t ?? 55) + above;
    const inner = layout.height - (margin.t ?? 55) - axisRoom;
    if (below) layout.legend.y = -axisRoom / inner;
    layout.margin = { l: Math.min(margin.l ?? 45, 45), r: 12, t: top, b: axisRoom + below };
    layout.height += above + below;
    return { view, scale };
  }

  class Figure {
    constructor(frame) {
      this.frame = frame;
      this.view = JSON.parse(frame.querySelector("script").textContent);
      this.plot = frame.appendChild(document.createElement("div"));
      this.plot.className = "mathjax_ignore";
      this.isNear = false;
      this.onClick = null;
      this.draw();
      const refit = () => frame.clientWidth !== this.width && this.draw();
      new ResizeObserver(() => requestAnimationFrame(refit)).observe(frame);
      const watcher = new IntersectionObserver(
        (entries) => {
          if (!entries.some((entry) => entry.isIntersecting)) return;
          watcher.disconnect();
          this.show(this.view);
        },
        { rootMargin: "1000px" },
      );
      watcher.observe(frame);
    }

    show(view) {
      this.view = view;
      this.isNear = true;
      this.frame.setAttribute("aria-label", view.layout.meta?.alt ?? "A figure");
      return this.draw();
    }

    // The height is right before anything is drawn, so that a link to a heading lands on it.
    async draw() {
      const Plotly = this.isNear && (await plotly());
      this.width = this.frame.clientWidth;
      if (!this.width) return;
      const { view, scale } = fitted(this.view, this.width);
      this.frame.style.height = `${view.layout.height * scale}px`;
      Object.assign(this.plot.style, { width: `${view.layout.width}px`, transform: `scale(${scale})` });
      if (!Plotly) return;
      const isFirst = !this.plot.layout;
      // For an empty label plotly keeps an empty group, and never puts a later label into it.
      this.plot.querySelectorAll(".textpoint:empty").forEach((group) => group.remove());
      await Plotly.react(this.plot, view);
      if (isFirst) this.plot.on("plotly_click", ({ points }) => this.onClick?.(points[0].customdata));
    }
  }

  const figures = new Map([...document.querySelectorAll(".plot")].map((frame) => [frame, new Figure(frame)]));
  return { figures, load };
})();
