// Numbers as people read them. Each takes null, for a ratio of nothing.

const SIZES = [['B', 1], ['KiB', 2 ** 10], ['MiB', 2 ** 20], ['GiB', 2 ** 30], ['TiB', 2 ** 40]];
const DURATIONS = [['ms', 1e-3], ['s', 1], ['min', 60], ['h', 3600], ['d', 86400]];

const unitOf = (units, value) => units.findLast(([, scale]) => value >= scale) ?? units[0];

function inUnits(units) {
  const format = (value) => {
    if (value === null) return '–';
    if (value === 0) return '0';
    const [name, scale] = unitOf(units, value);
    return `${Number((value / scale).toPrecision(value / scale < 1000 ? 3 : 4))} ${name}`;
  };
  // An axis has round numbers of this.
  format.unit = (value) => unitOf(units, value)[1];
  return format;
}

export const size = inUnits(SIZES);
export const duration = inUnits(DURATIONS);
export const count = (value) => value.toLocaleString('en');
export const percent = (value) => (value === null ? '–' : `${Number((value * 100).toFixed(1))}%`);
