// The browser's half of canvas.py. It knows two things that a busy or dead kernel cannot say: that a control has
// moved unheard, and that the kernel is gone. Either way it greys the figure, and says why.

const NOTES = {
  gone: "The kernel has restarted or stopped. Run this cell again to use the panel.",
  waiting: "Waiting for the kernel, which is busy with other cells. The figure does not show your change yet.",
  compiling: "Compiling for this machine. This takes up to half a minute, and only the first time.",
  working: "Computing…",
};
const FRAME = 125; // the pixels of a window's height that JupyterLab keeps for its bars
const plain = (value) => JSON.stringify(value, (_, part) => part?.name ?? part); // an upload goes by its name

// A text box keeps every key to itself, so Ctrl+S would go to the browser. This hands it on to JupyterLab.
function passOnSave(event) {
  if (!event.target.matches("input") || !(event.ctrlKey || event.metaKey) || event.key.toLowerCase() !== "s") return;
  event.preventDefault();
  event.currentTarget.dispatchEvent(new KeyboardEvent(event.type, event));
}

async function render({ model, el }) {
  el.classList.add("leenb-canvas", "tex2jax_ignore", "mathjax_ignore");
  const [plot, note] = [0, 1].map(() => el.appendChild(document.createElement("div")));
  plot.className = "leenb-plot";
  note.className = "leenb-note";
  note.setAttribute("aria-live", "polite");
  const ids = Object.keys(model.get("_state").heard);
  const controls = await Promise.all(ids.map((id) => model.widget_manager.get_model(id)));
  const Plotly = await leenb.plotly(model.get("_plotly"));
  let clicks = 0;
  let width;
  let listening = false;

  function tell() {
    const state = model.get("_state");
    const moved = (control, i) => plain(control.get(state.heard[ids[i]][0])) !== plain(state.heard[ids[i]][1]);
    const gone = controls.some((control) => !control.comm_live || control.comm?.jsServicesComm?.isDisposed);
    const waiting = controls.some(moved) || clicks > state.clicks;
    const work = state.busy && (state.compiling ? "compiling" : state.stale && "working");
    note.textContent = NOTES[gone ? "gone" : waiting ? "waiting" : work] ?? "";
    el.classList.toggle("leenb-stale", gone || waiting || state.stale);
  }

  async function draw() {
    const view = JSON.parse(model.get("_view"));
    const rest = (el.closest(".leenb-panel")?.offsetHeight ?? 0) - el.offsetHeight;
    const opened = el.closest(".leenb-panel")?.querySelector("details[open] pre")?.offsetHeight ?? 0;
    const room = Math.max(340, innerHeight - FRAME - rest + opened);
    view.layout.height = Math.min(view.layout.height ?? 420, room);
    view.layout.width = width = el.offsetWidth || width;
    plot.style.height = `${view.layout.height}px`;
    plot.style.visibility = view.data.length ? "" : "hidden";
    // For an empty label plotly keeps an empty group, and never puts a later label into it.
    plot.querySelectorAll(".textpoint:empty").forEach((group) => group.remove());
    await Plotly.react(plot, view);
    leenb.label(plot);
    if (listening) return;
    listening = true;
    resize.observe(el);
    el.closest(".leenb-panel")?.addEventListener("keydown", passOnSave, true);
    plot.on("plotly_click", ({ points }) => {
      clicks = Math.max(clicks, model.get("_state").clicks) + 1;
      model.send({ clicked: points[0].customdata ?? null });
      tell();
    });
  }

  const resize = new ResizeObserver(() => el.offsetWidth && el.offsetWidth !== width && draw());
  const events = [[model, "change:_view", draw], [model, "change:_state", tell]];
  events.push(...controls.map((control) => [control, "change comm_live_update comm:close", tell]));
  events.forEach(([source, name, answer]) => source.on(name, answer));
  tell();
  draw();
  return () => {
    events.forEach(([source, name, answer]) => source.off(name, answer));
    resize.disconnect();
    Plotly.purge(plot);
  };
}

export default { render };
