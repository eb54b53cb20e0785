// One run, as film.rs has packed it.

/** Entries of a distance and a value, as two arrays. */
function unpack({ count, bytes: encoded }, type) {
  const text = atob(encoded);
  const [keys, values, real] = [new Float64Array(count), new Float64Array(count), new DataView(new ArrayBuffer(8))];
  let [at, key] = [0, 0];
  const number = () => {
    let [sum, scale, byte] = [0, 1, 0];
    do {
      byte = text.charCodeAt(at++);
      sum += (byte & 127) * scale;
      scale *= 128;
    } while (byte > 127);
    return sum;
  };
  for (let index = 0; index < count; index++) {
    keys[index] = key += number();
    if (type === "real") {
      for (let byte = 0; byte < 8; byte++) real.setUint8(byte, text.charCodeAt(at++));
      values[index] = real.getFloat64(0, true);
    } else {
      const isNegative = type && text.charCodeAt(at) & 1;
      const raw = number();
      values[index] = !type ? raw : isNegative ? -(raw + 1) / 2 : raw / 2;
    }
  }
  return [keys, values];
}

class Signal {
  constructor(packed, film) {
    Object.assign(this, { name: packed.name, type: packed.type, isHeadline: packed.headline, film });
    [this.steps, this.values] = unpack(packed.track, packed.type);
  }

  /** The position of its last change up to a step. */
  indexAt(step) {
    return lastAtMost(this.steps, step);
  }

  /** An event has a value only at the very time of its step. */
  valueAt({ step, time }) {
    const index = this.indexAt(step);
    const isOver = this.type === "event" && (this.steps[index] !== step || this.film.times[step] !== time);
    return index < 0 || isOver ? 0 : this.values[index];
  }

  timeOf(index, last = this.film.end) {
    return index < this.steps.length ? this.film.times[this.steps[index]] : last;
  }

  text(value) {
    if (this.type === "symbol") return this.film.symbols[value];
    if (this.type === "condition") return value ? "true" : "false";
    if (this.type === "event") return value > 1 ? `${value} times` : value ? "occurs" : "";
    return String(Number.isInteger(value) ? value : Number(value.toPrecision(7)));
  }
}

class Film {
  constructor(packed) {
    Object.assign(this, { messages: [], flows: [] }, packed);
    [this.times, this.causes] = unpack(packed.steps);
    this.start = this.times[0];
    // The timeline goes a little past the end, so that the last values can be seen.
    this.edge = this.end + Math.max((this.end - this.start) / 12, 1000);
    this.signals = packed.signals.map((signal) => signal && new Signal(signal, this));
    this.all = this.signals.filter(Boolean);
    this.byName = new Map(this.all.map((signal) => [signal.name, signal]));
    this.faults = (this.plant?.faults ?? []).map((fault) => ({ ...fault, signal: this.signals[fault.active] }));
    this.faults.forEach((fault) => (fault.signal.isFault = true));
  }

  cursorAtTime(wanted) {
    const time = clamp(Math.round(wanted), this.start, this.end);
    return { time, step: lastAtMost(this.times, time) };
  }

  cursorAtStep(wanted) {
    const step = clamp(wanted, 0, this.times.length - 1);
    return { time: this.times[step], step };
  }

  /** For a time with the number of a step within that instant. */
  cursorAtMoment({ ns, step }) {
    const last = this.cursorAtTime(ns);
    return { ...last, step: Math.min(last.step, lastAtMost(this.times, last.time - 1) + 1 + step) };
  }

  cause(step) {
    const cause = this.causes[step];
    if (step === 0) return "at first";
    return cause > 1 ? this.plant.actors[cause - 2] : cause === 0 ? "start" : this.plant ? "hardware" : "";
  }
}
