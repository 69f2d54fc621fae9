// Switches a panel between its stored views, which markup.py lists in the page.
//
// The controls have an order. Each offers the values that some view has, among the views that agree with the
// controls before it. So every choice has a view, but a later control may have to give way, and the panel says so.
(() => {
  const NO_SUCH_CLICK = "This page has no view for that click. It works in a running notebook.";
  const NOT_LOADED = "That view could not be loaded. Reload the page, and try again.";
  const loaded = new Map();

  function load(file) {
    if (!loaded.has(file)) {
      const loading = leenbBook.load(`_views/${file}.js`).then((script) => {
        script.remove();
        return script.view;
      });
      loading.catch(() => loaded.delete(file));
      loaded.set(file, loading);
    }
    return loaded.get(file);
  }

  class Panel {
    constructor(element) {
      const { axes, views } = JSON.parse(element.querySelector("script").textContent);
      Object.assign(this, { element, axes, views });
      this.status = element.querySelector("[role=status]");
      this.figure = leenbBook.figures.get(element.querySelector(".plot"));
      this.figure.onClick = (point) => this.click(point);
      this.current = views[0];
      this.wanted = [...this.current.at]; // the reader's own choices, to which a control returns when it can
      axes.forEach((axis, i) => {
        axis.field = element.querySelector(`[name="${axis.name}"]`);
        axis.title = axis.field.previousElementSibling.textContent;
        axis.field.setAttribute("aria-label", axis.title);
        const answer = () => this.move(i, axis.offered[axis.numbers ? axis.field.value : axis.field.selectedIndex]);
        axis.field.addEventListener("input", answer);
        axis.field.addEventListener("change", answer);
      });
      this.setControls();
    }

    // The views that agree with the present one in the first `count` controls.
    agreeing(count) {
      return this.views.filter(({ at }) => at.slice(0, count).every((value, i) => value === this.current.at[i]));
    }

    setControls() {
      this.axes.forEach((axis, i) => {
        const { field, labels } = axis;
        const value = this.current.at[i];
        const offered = [...new Set(this.agreeing(i).map(({ at }) => at[i]))].sort((a, b) => a - b);
        if (axis.numbers) {
          field.max = offered.length - 1;
          field.value = offered.indexOf(value);
          field.setAttribute("aria-valuetext", labels[value]);
          field.nextElementSibling.textContent = labels[value];
        } else {
          if (`${offered}` !== `${axis.offered}`) field.replaceChildren(...offered.map((each) => new Option(labels[each])));
          field.selectedIndex = offered.indexOf(value);
        }
        axis.offered = offered;
        field.disabled = offered.length === 1;
        const why = labels.length === 1 ? "fixed on this page" : "fixed at these settings";
        field.parentElement.querySelector("small").textContent = field.disabled ? why : "";
      });
    }

    move(moved, value) {
      if (value === this.current.at[moved]) return;
      this.wanted[moved] = value;
      let candidates = this.agreeing(moved);
      for (let i = moved; i < this.axes.length; i++) {
        const place = (index) => this.axes[i].numbers?.[index] ?? index;
        const distance = ({ at }) => Math.abs(place(at[i]) - place(this.wanted[i]));
        const nearest = candidates.reduce((best, view) => (distance(view) < distance(best) ? view : best));
        candidates = candidates.filter(({ at }) => at[i] === nearest.at[i]);
      }
      const [view] = candidates;
      const gaveWay = this.axes.flatMap(({ title, labels }, i) =>
        i === moved || view.at[i] === this.current.at[i] ? [] : [`${title} = ${labels[view.at[i]]}`],
      );
      this.show(view, gaveWay.length ? `The nearest view on this page has ${gaveWay.join(", ")}.` : "");
    }

    async click(point) {
      const { clicks } = await load(this.current.file);
      const click = clicks.find(([each]) => JSON.stringify(each) === JSON.stringify(point));
      if (!click) return;
      const view = this.views[click[1]];
      if (view) {
        this.wanted = [...view.at];
        this.show(view, "");
      } else {
        this.status.textContent = NO_SUCH_CLICK;
      }
    }

    async show(view, remark) {
      this.current = view;
      this.setControls();
      this.element.setAttribute("aria-busy", true);
      const { figure, message } = await load(view.file).catch(() => ({ message: NOT_LOADED }));
      if (view !== this.current) return; // a later move has overtaken this one
      this.status.textContent = `${remark} ${message}`.trim();
      this.element.classList.toggle("no-result", !figure);
      if (figure) await this.figure.show(figure);
      if (view === this.current) this.element.removeAttribute("aria-busy");
    }
  }

  document.querySelectorAll(".leenb-panel").forEach((element) => new Panel(element));
})();
