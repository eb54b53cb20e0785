// The steps and the messages near the cursor.

/** So many positions among `count`, with `at` in the middle where it can be. */
function around(at, count, most) {
  const first = clamp(at - Math.floor(most / 2), 0, Math.max(count - most, 0));
  return Array.from({ length: Math.min(most, count) }, (_, offset) => first + offset);
}

class Steps {
  constructor(film, timeline, moveCursor) {
    Object.assign(this, { film, timeline, moveCursor, table: html("table", { class: "steps" }) });
    this.messageSteps = film.messages.map(([step]) => step);
    this.element = section("steps", "Step by step", this.table);
  }

  changes(step) {
    const MOST = 6;
    const { film, timeline } = this;
    const rank = (signal) => (signal.isFault ? 0 : timeline.ofFormula.includes(signal) ? 1 : timeline.picked.includes(signal) ? 2 : 3);
    const changed = film.all.filter((signal) => signal.steps[signal.indexAt(step)] === step && (step > 0 || rank(signal) === 1));
    const told = changed.sort((a, b) => rank(a) - rank(b)).slice(0, MOST).map((signal) => {
      const text = signal.type === "event" ? signal.name : `${signal.name}\u00a0=\u00a0${signal.text(signal.valueAt({ step }))}`;
      return html(rank(signal) < 2 ? "b" : "span", { class: ["bad toned", null, null, "dim"][rank(signal)] }, text);
    });
    const last = lastAtMost(this.messageSteps, step);
    const traffic = film.messages.slice(lastAtMost(this.messageSteps, step - 1) + 1, last + 1).slice(0, MOST);
    const [name, verbs] = [(actor) => film.plant.actors[actor], { sent: "sends", delivered: "gets", lost: "loses" }];
    told.unshift(...traffic.map(([, fate, from, to, text]) => `${name(fate === "sent" ? from : to)} ${verbs[fate]} ${text}`));
    return [told.map((element, index) => [index > 0 && ", ", element]), changed.length > MOST && dim(` and ${changed.length - MOST} more`)];
  }

  show(cursor) {
    const { film } = this;
    if (this.shown === cursor.step && this.picked === this.timeline.picked) return;
    [this.shown, this.picked] = [cursor.step, this.timeline.picked];
    this.table.replaceChildren(...around(cursor.step, film.times.length, 9).map((step) =>
      html("tr", { class: step === cursor.step ? "chosen" : null, onclick: () => this.moveCursor(film.cursorAtStep(step)) },
        html("td", {}, html("code", {}, duration(film.times[step]))), html("td", {}, film.cause(step)), html("td", {}, this.changes(step)))));
  }
}

/** One arrow for each message, at the step that sends it. */
class Sequence {
  constructor(film, moveCursor) {
    const [arrows, underWay] = [[], new Map()];
    for (const [step, fate, from, to, text] of film.messages) {
      const key = JSON.stringify([from, to, text]);
      const waiting = underWay.get(key) ?? underWay.set(key, []).get(key);
      if (fate === "sent") waiting.push(arrows[arrows.push({ step, from, to, text }) - 1]);
      else Object.assign(waiting.shift() ?? {}, { fate, settled: step });
    }
    Object.assign(this, { film, moveCursor, arrows, sent: arrows.map(({ step }) => step), drawing: html("div") });
    this.element = section("messages", "Messages", this.drawing);
  }

  show(cursor) {
    const [{ times, plant }, ROW] = [this.film, 30];
    const shown = around(lastAtMost(this.sent, cursor.step), this.arrows.length, 12).map((index) => this.arrows[index]);
    const agents = [...new Set(shown.flatMap(({ from, to }) => [from, to]))].sort((a, b) => a - b);
    const [x, height] = [(agent) => 130 + (440 * agents.indexOf(agent)) / Math.max(agents.length - 1, 1), 34 + ROW * shown.length];
    const lifeline = (agent) => [
      svg("line", { x1: x(agent), x2: x(agent), y1: 20, y2: height }),
      svg("text", { x: x(agent), y: 13, "text-anchor": "middle", "font-weight": 600 }, plant.actors[agent]),
    ];
    const arrow = ({ step, from, to, text, fate, settled }, row) => {
      const [y, tip, back] = [46 + ROW * row, x(to), x(to) > x(from) ? -7 : 7];
      const outcome = fate === "lost" ? " \u2014 lost" : fate ? ` +${duration(times[settled] - times[step], 3)}` : "";
      return svg("g", { class: `${step > cursor.step ? "future" : ""} ${fate ?? ""}`, onclick: () => this.moveCursor(this.film.cursorAtStep(step)) },
        svg("text", { class: "dim", x: 0, y: y + 4 }, duration(times[step], 9)),
        svg("path", { class: "message", fill: "none", d: `M${x(from)} ${y}H${tip}m${back} -4L${tip} ${y}l${back} 4` }),
        svg("text", { x: (x(from) + tip) / 2, y: y - 6, "text-anchor": "middle" }, text, svg("tspan", { class: "dim" }, outcome)));
    };
    this.drawing.replaceChildren(
      svg("svg", { class: "sequence", viewBox: `0 0 620 ${height}`, style: "max-width: 720px" }, agents.map(lifeline), shown.map(arrow)),
      html("p", { class: "dim" }, shown.length < this.arrows.length ? `Those near the cursor, of ${grouped(this.arrows.length)}.` : ""));
  }
}
