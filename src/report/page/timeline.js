// Signals over time. Drawing costs as much as there are pixels, however many changes lie behind them.

const [RULER, LANE] = [40, 26];

class Timeline {
  constructor(film, moveCursor) {
    Object.assign(this, { film, moveCursor, picked: [], ofFormula: [], marks: [], view: [film.start, film.edge] });
    this.lanes = html("div", { class: "lanes" });
    this.canvas = html("canvas", {
      role: "img",
      "aria-label": "Timeline of the picked signals",
      onpointerdown: (event) => this.press(event),
      onpointermove: (event) => this.drag(event),
      onpointerup: () => (this.grip = null),
      onwheel: (event) => this.turn(event),
    });
    const add = (event) => {
      const signal = film.byName.get(event.target.value);
      if (signal) event.target.value = "";
      if (signal) this.pick([...this.picked, signal]);
    };
    this.element = html("section", { id: "timeline" },
      html("div", { class: "bar-of-heading" },
        html("h2", {}, "Timeline"),
        dim("Click to move the cursor, drag to pan, Ctrl and wheel to zoom."),
        html("input", { list: "signals", placeholder: "Add a signal", "aria-label": "Add a signal", onchange: add }),
        html("datalist", { id: "signals" }, film.all.slice(0, 20000).map(({ name }) => html("option", { value: name }))),
        button("+", "Zoom in", () => this.zoom(0.5, this.cursor.time)),
        button("\u2212", "Zoom out", () => this.zoom(2, this.cursor.time)),
        button("All", "Show the whole run", () => this.look(film.start, film.edge))),
      !film.whole && html("p", { class: "doubtful toned" },
        `The run is too long for one page. This is ${duration(film.start)} to ${duration(film.end)}; the trace files have all of it.`),
      html("div", { class: "timeline" }, this.lanes, this.canvas));
    new ResizeObserver(() => this.draw()).observe(this.canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.draw());
  }

  pick(signals) {
    this.picked = [...new Set(signals)];
    this.readouts = this.picked.map(() => html("code"));
    this.lanes.replaceChildren(...this.picked.map((signal, index) =>
      html("div", { class: this.ofFormula.includes(signal) ? "lane of-formula" : "lane" },
        button("\u00d7", `Remove ${signal.name}`, () => this.pick(this.picked.filter((other) => other !== signal))),
        html("span", { class: "name", title: signal.name }, signal.name),
        this.readouts[index])));
    this.canvas.style.height = `${RULER + LANE * this.picked.length}px`;
    this.draw();
  }

  look(from, to) {
    const { start, edge: end } = this.film;
    const span = clamp(to - from, Math.min(1000, end - start), end - start);
    const first = clamp(from, start, end - span);
    this.view = [first, first + span];
    this.draw();
  }

  zoom(factor, about) {
    this.look(...this.view.map((end) => about + (end - about) * factor));
  }

  show(cursor) {
    const [from, to] = this.view;
    this.cursor = cursor;
    if (cursor.time < from || cursor.time > to) this.look(cursor.time - (to - from) / 2, cursor.time + (to - from) / 2);
    else this.draw();
  }

  // A margin at each end keeps what happens there in sight.
  get scale() {
    return (this.canvas.clientWidth - 24) / Math.max(this.view[1] - this.view[0], 1);
  }

  x(time) {
    return 12 + (time - this.view[0]) * this.scale;
  }

  timeAt(x) {
    return this.view[0] + (x - 12) / this.scale;
  }

  press(event) {
    this.canvas.setPointerCapture(event.pointerId);
    this.grip = { x: event.offsetX, view: this.view };
    const time = this.timeAt(event.offsetX);
    const signal = this.picked[Math.floor((event.offsetY - RULER) / LANE)];
    const near = signal?.steps[signal.indexAt(lastAtMost(this.film.times, time + 4 / this.scale))];
    const snaps = this.film.times[near] >= time - 4 / this.scale;
    this.moveCursor(snaps ? this.film.cursorAtStep(near) : this.film.cursorAtTime(time));
  }

  drag(event) {
    if (!this.grip || Math.abs(event.offsetX - this.grip.x) < 3) return;
    this.look(...this.grip.view.map((end) => end - (event.offsetX - this.grip.x) / this.scale));
  }

  turn(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    this.zoom(Math.exp(clamp(event.deltaY, -100, 100) / 200), this.timeAt(event.offsetX));
  }

  draw() {
    const { canvas, cursor } = this;
    if (!cursor || !canvas.clientWidth) return;
    const [width, height, style] = [canvas.clientWidth, canvas.clientHeight, getComputedStyle(canvas)];
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    [pen.font, pen.textBaseline] = [`12px ${style.fontFamily}`, "middle"];
    const ink = (name, alpha = 1) => ([pen.fillStyle, pen.globalAlpha] = [style.getPropertyValue(`--${name}`), alpha]);
    const paint = {
      box: (name, alpha, ...rectangle) => ink(name, alpha) && pen.fillRect(...rectangle),
      text: (name, text, x, y) => ink(name) && pen.fillText(text, x, y),
      width: (text) => pen.measureText(text).width,
    };
    const step = roundStep(90 / this.scale);
    for (let time = Math.ceil(this.view[0] / step) * step; time <= this.view[1]; time += step) {
      paint.box("line", 1, Math.round(this.x(time)), 20, 1, height);
      if (this.x(time) + paint.width(duration(time)) < width) paint.text("dim", duration(time), this.x(time) + 4, 29);
    }
    this.drawMarks(paint, width, height);
    this.picked.forEach((signal, lane) => {
      this.readouts[lane].textContent = signal.text(signal.valueAt(cursor));
      this.drawLane(paint, signal, RULER + lane * LANE + 4, width);
    });
    paint.box("panel", 0.45, this.x(this.film.end) + 1, 20, width, height);
    paint.box("ink", 1, this.x(cursor.time) - 0.75, 18, 1.5, height);
  }

  drawMarks(paint, width, height) {
    const xs = this.marks.map(({ time }) => this.x(time));
    if (xs.length) paint.box("bad", 0.09, xs[0], 0, xs.at(-1) - xs[0], height);
    this.marks.forEach(({ label }, index) => {
      const isLeft = index < xs.length - 1 ? xs[index] > paint.width(label) + 6 : xs[index] + paint.width(label) + 6 > width;
      paint.box("bad", 1, xs[index] - 1, 0, 2, height);
      paint.text("bad", label, xs[index] + (isLeft ? -paint.width(label) - 6 : 6), 9);
    });
  }

  drawLane(paint, signal, top, width) {
    const [colour, tall, { times }] = [signal.isFault ? "bad" : "accent", LANE - 8, this.film];
    const indexAt = (x) => signal.indexAt(lastAtMost(times, this.timeAt(x)));
    signal.range ??= signal.values.reduce(([a, b], value) => [Math.min(a, value), Math.max(b, value)], [0, 0]);
    const isLevel = signal.type === "condition" || (signal.type === "count" && signal.range[0] === 0 && signal.range[1] <= 1);
    paint.box("dim", 0.4, 0, top + tall, width, 1);
    for (let index = Math.max(indexAt(0), 0); index < signal.steps.length; ) {
      const [left, value] = [Math.max(this.x(signal.timeOf(index)), -2), signal.values[index]];
      if (left > width) break;
      const next = Math.max(index + 1, indexAt(left + 1));
      const length = Math.min(this.x(signal.timeOf(next, this.film.edge)), width) - left;
      if (signal.type === "event") {
        paint.box(colour, 1, left - 1, top, 2, tall);
      } else if (next > index + 1) {
        paint.box(colour, 0.7, left, top, Math.max(length, 1), tall);
      } else if (isLevel) {
        if (value) paint.box(colour, 0.3, left, top, Math.max(length, 1), tall);
        paint.box(colour, 1, left, value ? top : top + tall - 1, length, 1.5);
        if (index > 0) paint.box(colour, 1, left, top, 1, tall);
      } else {
        const [least, most] = signal.range;
        const share = signal.type === "symbol" ? 1 : (value - least) / (most - least || 1);
        paint.box(colour, signal.type === "symbol" && index % 2 ? 0.12 : 0.24, left, top + tall * (1 - share), length, tall * share);
        paint.box(colour, 1, left, top, 1, tall);
        if (paint.width(signal.text(value)) + 10 < length) paint.text("ink", signal.text(value), Math.max(left, 0) + 5, top + tall / 2 + 1);
      }
      index = next;
    }
  }
}
