// The plant at the cursor. Devices stand in the order in which pieces have passed them, and controllers below.

/** A movement between two ends. `ends` has its switches; a cylinder tells its true `position`. */
class Stroke {
  constructor(film, ends, position) {
    Object.assign(this, { film, position, signals: position ? [position] : ends });
  }

  /** 0 at home, 1 at the end, and otherwise null. */
  endAt(step) {
    const [home, end] = this.signals.map((signal) => signal.valueAt({ step }));
    if (this.position) return { home: 0, end: 1 }[this.position.text(home)] ?? null;
    return home && !end ? 0 : end && !home ? 1 : null;
  }

  /** Between the ends the trace has no position, so it goes by the times of leaving and arriving. */
  at({ step, time }) {
    if (this.endAt(step) != null) return { share: this.endAt(step), isMoving: false };
    const [{ times }, indices] = [this.film, this.signals.map((signal) => signal.indexAt(step))];
    const left = Math.max(...this.signals.map((signal, which) => signal.steps[indices[which]]));
    const next = Math.min(...this.signals.map((signal, which) => signal.steps[indices[which] + 1] ?? Infinity));
    const [from, to, told] = [this.endAt(left - 1) ?? 0.5, this.endAt(next) ?? 0.5, this.position?.text(this.position.valueAt({ step }))];
    if (next === Infinity && told === "moving") return { share: from + (0.5 - from) / 4, isMoving: true };
    if (next === Infinity || told === "stopped") return { share: 0.5, isMoving: false };
    const done = (time - times[left]) / (times[next] - times[left] || 1);
    const share = from === to ? from + (0.5 - from) * (1 - Math.abs(2 * done - 1)) : from + (to - from) * done;
    return { share, isMoving: true };
  }
}

/** Each part with its signals, strokes, spots and faults. */
function partsOf(film) {
  const { actors, owners, spots, places } = film.plant;
  const parts = film.plant.parts.map((part, index) => ({ ...part, name: actors[index], own: new Map(), spots: [], places: [], faults: [] }));
  const short = (signal, part) => signal.name.slice(part.name.length + 1);
  film.signals.forEach((signal, index) => {
    const part = parts[owners[index]];
    if (part && signal?.name.startsWith(`${part.name}.`)) part.own.set(short(signal, part), signal);
  });
  for (const [key, indices] of [["spots", spots.map(({ count }) => count)], ["places", places]]) {
    for (const index of indices.filter((index) => film.signals[index])) {
      parts[owners[index]][key].push({ signal: film.signals[index], name: short(film.signals[index], parts[owners[index]]) });
    }
  }
  film.faults.forEach((fault) => parts[fault.part]?.faults.push(fault));
  for (const part of parts) {
    const pairs = [...part.own].filter(([name]) => !part.controls && name.endsWith("at_home"))
      .map(([name, home]) => [home, part.own.get(name.replace(/home$/, "end"))]).filter(([, end]) => end);
    part.strokes = pairs.map((ends) => new Stroke(film, ends, part.kind === "cylinder" ? part.own.get("position") : null));
  }
  return parts;
}

/** Columns of devices. One that holds no piece stands with the one at whose spot it works. */
function stationsOf(film, parts, flows) {
  const { owners, spots } = film.plant;
  const [ranks, fed] = [new Map(), new Set(flows.map(([, to]) => to))];
  for (const first of [...flows.filter(([from]) => !fed.has(from)), ...flows].map(([from]) => from)) {
    if (ranks.has(first)) continue;
    ranks.set(first, 0);
    for (const queue = [first]; queue.length; ) {
      const part = queue.shift();
      for (const [, to] of flows.filter(([from, to]) => from === part && !ranks.has(to))) {
        ranks.set(to, ranks.get(part) + 1);
        queue.push(to);
      }
    }
  }
  const holders = spots.filter(({ count }) => parts[owners[count]] && film.signals[count]?.values.some(Boolean));
  holders.filter(({ count }) => !ranks.has(owners[count])).forEach(({ count }) => ranks.set(owners[count], 0));
  const stations = new Map();
  const devices = [...parts.keys()].filter((index) => !parts[index].controls).sort((a, b) => ranks.has(b) - ranks.has(a));
  for (const index of devices) {
    const host = spots.find(({ count, users }) => users.includes(index) && ranks.has(owners[count]));
    const rank = ranks.get(index) ?? ranks.get(owners[host?.count]) ?? parts.length + index;
    stations.set(rank, [...(stations.get(rank) ?? []), parts[index]]);
  }
  return [...stations].sort(([a], [b]) => a - b).map(([, station]) => station);
}

class Schematic {
  static MOST_PARTS = 300;

  constructor(film, allParts, pick) {
    const { owners, wires } = film.plant;
    this.parts = allParts.slice(0, Schematic.MOST_PARTS);
    const areShown = ([from, to]) => from !== to && this.parts[from] && this.parts[to];
    const flows = film.flows.map((pair) => pair.map((count) => owners[count])).filter(areShown);
    this.flows = [...new Map(flows.map((pair) => [String(pair), pair])).values()];
    [this.wires, this.painters, this.links] = [wires.filter(areShown), [], svg("svg", { class: "links" })];
    this.parts.forEach((part, index) => (part.card = this.card(part, index, pick)));
    const stations = stationsOf(film, this.parts, this.flows).map((station) => html("div", { class: "station" }, station.map(({ card }) => card)));
    const floors = [stations, this.parts.filter(({ controls }) => controls).map(({ card }) => card)].filter((floor) => floor.length);
    this.board = html("div", { class: "schematic" }, this.links, floors.map((floor) => html("div", { class: "floor" }, floor)));
    const more = allParts.length > this.parts.length ? ` Only the first ${this.parts.length} parts are drawn.` : "";
    this.element = html("section", { id: "schematic" },
      html("div", { class: "bar-of-heading" }, html("h2", {}, "Plant"), dim(`Point at a part for its wires; click it for its signals.${more}`)),
      this.board);
    new ResizeObserver(() => this.drawLinks()).observe(this.board);
  }

  card(part, index, pick) {
    const strokes = part.strokes.map((stroke) => {
      const piston = svg("path", { class: "piston", d: "M3 3h5v4.5h54v-4.5h4v12h-4v-4.5h-54v4.5h-5z" });
      const drawing = svg("svg", { class: "stroke", viewBox: "0 0 122 18" }, svg("rect", { class: "barrel", x: 1, y: 2, width: 59, height: 14, rx: 2 }), piston);
      this.painters.push((cursor) => {
        const { share, isMoving } = stroke.at(cursor);
        piston.setAttribute("transform", `translate(${(50 * share).toFixed(1)})`);
        drawing.classList.toggle("moving", isMoving);
      });
      return drawing;
    });
    const spots = part.spots.map(({ signal, name }) => {
      const spot = html("span", { class: "spot" }, html("i"), name);
      this.painters.push((cursor) => {
        spot.classList.toggle("full", signal.valueAt(cursor) > 0);
        spot.firstChild.textContent = signal.valueAt(cursor) > 1 ? signal.valueAt(cursor) : "";
      });
      return spot;
    });
    const [state, faults] = [html("div", { class: "state" }), html("div", { class: "faults" })];
    const told = [...part.own].filter(([, signal]) => signal.type !== "event" && (signal.isHeadline || signal.type === "symbol"))
      .filter(([name]) => part.kind !== "cylinder" && !part.places.some((place) => place.name === name));
    const busiest = [...part.own.values()].filter(({ steps }) => steps.length > 1).slice(0, 12);
    const card = html("div", { class: "part", onclick: () => pick(busiest), onpointerenter: () => this.drawLinks(index), onpointerleave: () => this.drawLinks() },
      html("b", {}, part.name), " ", part.kind !== part.name && dim(part.kind), strokes, spots.length > 0 && html("div", { class: "spots" }, spots), state, faults);
    this.painters.push((cursor) => {
      const marked = part.places.filter(({ signal }) => signal.valueAt(cursor)).map(({ name }) => name);
      const values = told.map(([name, signal]) => `${name}:\u00a0${signal.text(signal.valueAt(cursor))}`);
      card.title = state.textContent = [...values, ...marked].slice(0, 40).join(", ");
      faults.textContent = part.faults.filter(({ signal }) => signal.valueAt(cursor)).map(({ name }) => name).join(", ");
      card.classList.toggle("faulty", faults.textContent !== "");
    });
    return card;
  }

  /** The ways of the pieces, and the wires of the part that is pointed at. */
  drawLinks(pointed) {
    const board = this.board.getBoundingClientRect();
    const box = (index) => {
      const { left, top, width, height } = this.parts[index].card.getBoundingClientRect();
      return { left: left - board.left, right: left + width - board.left, top: top - board.top, x: left + width / 2 - board.left, y: top + height / 2 - board.top };
    };
    const flow = (pair) => {
      const [from, to] = pair.map(box);
      const above = this.parts[pair[1]].card.parentNode.getBoundingClientRect().top - board.top - 11;
      const way = to.left > from.right ? `C${from.right + 14} ${from.top + 16} ${to.left - 16} ${to.top + 16}` : `h10V${above}H${to.left - 11}V${to.top + 16}L`;
      return svg("path", { d: `M${from.right} ${from.top + 16}${way} ${to.left - 2} ${to.top + 16}`, "marker-end": "url(#arrow)" });
    };
    const wires = this.wires.filter((pair) => pair.includes(pointed));
    this.parts.forEach(({ card }, index) => card.classList.toggle("wired", wires.some((pair) => pair.includes(index))));
    this.links.replaceChildren(
      svg("marker", { id: "arrow", viewBox: "0 0 6 6", refX: 5, refY: 3, markerWidth: 5, markerHeight: 5, orient: "auto" }, svg("path", { d: "M0 0L6 3L0 6z" })),
      ...this.flows.map(flow),
      ...wires.map((pair) => svg("path", { class: "wire", d: `M${pair.map(box).map(({ x, y }) => `${x} ${y}`).join("L")}` })));
  }

  show(cursor) {
    this.painters.forEach((paint) => paint(cursor));
  }
}
