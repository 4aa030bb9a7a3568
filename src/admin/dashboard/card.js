// One type's card: its figures and its four plots.
import { explain } from './explain.js';
import { count, duration, percent, size } from './format.js';
import { element, plot, roundAxis } from './plot.js';

const RATIO_AXIS = { from: 0, to: 1, ticks: [0, 0.25, 0.5, 0.75, 1], format: percent };
const TICK_SECONDS = [5, 10, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200];

export function showFigures(list, figures) {
  list.replaceChildren(...Object.entries(figures).map(
    ([name, value]) => element('div', {}, element('dt', {}, name), element('dd', {}, value)),
  ));
}

// Times are seconds before now, and so not above 0.
function timeAxis(rows) {
  const from = Math.min(rows[0]?.time ?? 0, -10);
  const step = TICK_SECONDS.find((seconds) => -from / seconds <= 3.5) ?? TICK_SECONDS.at(-1);
  const ticks = Array.from({ length: Math.floor(-from / step) + 1 }, (_, i) => -i * step);
  return { from, to: 0, ticks, format: (time) => (time === 0 ? 'now' : `−${duration(-time)}`) };
}

function axisFor(lines, format) {
  return roundAxis(Math.max(0, ...lines.flatMap((line) => line.points.map(([, y]) => y))), format);
}

function plotHistory(places, type, rows) {
  const line = (name, style, column, value) => (
    { name, style, value, points: rows.map((row) => [row.time, row[column]]) });
  const time = timeAxis(rows);
  const floor = type.floor.ohr ?? type.floor.bhr;
  const target = floor ?? type.target.ohr ?? type.target.bhr;
  plot(places.ratio, [
    line('objects', 'first', 'ohr', type.recent.ohr),
    line('bytes', 'second', 'bhr', type.recent.bhr),
    {
      name: floor === null ? 'target' : 'floor',
      style: 'target',
      value: target,
      points: [[time.from, target], [0, target]],
    },
  ], time, RATIO_AXIS, 'No requests in this time.');

  const sizes = [
    line('bodies', 'first', 'size_bytes', type.size_bytes),
    line('target', 'target', 'target_size_bytes', rows.at(-1)?.target_size_bytes),
  ];
  plot(places.size, sizes, time, axisFor(sizes, size), 'Nothing recorded yet.');

  const timers = [line('timer', 'first', 'ttl_seconds', type.ttl_seconds)];
  if (rows.some((row) => row.shallow_ttl_seconds !== row.ttl_seconds)) {
    timers.push(line('shallow', 'second', 'shallow_ttl_seconds', type.shallow_ttl_seconds));
  }
  plot(places.timers, timers, time, axisFor(timers, duration), 'Nothing recorded yet.');
}

function plotCost(place, curves) {
  const lines = [['objects', 'first', curves?.ohr], ['bytes', 'second', curves?.bhr]].map(
    ([name, style, curve]) => ({
      name: `${name} (up to ${percent(curve?.highest ?? null)})`,
      style,
      points: (curve?.points ?? []).map((point) => [point.target, point.memory_bytes]),
    }),
  );
  plot(place, lines, RATIO_AXIS, axisFor(lines, size), 'Too little traffic to estimate yet.');
}

export function showType(card, name, type, rows, curves) {
  const part = (selector) => card.querySelector(selector);
  part('.name').textContent = name;
  part('.policy').textContent = type.policy;
  part('.badge').textContent = type.state.replace('_', ' ');
  part('.badge').className = `badge ${type.state}`;
  part('.explanation').textContent = explain(type);
  showFigures(part('.figures'), {
    'Hit ratio, last minute': percent(type.recent.ohr),
    'Since start': percent(type.ohr),
    Reserved: size(type.reserved_bytes),
    Spare: size(type.spare_bytes),
    Objects: count(type.objects),
    Requests: count(type.requests),
    Passes: count(type.passes),
  });
  const places = Object.fromEntries(
    [...card.querySelectorAll('figure')].map((figure) => [figure.dataset.plot, figure.lastElementChild]),
  );
  plotHistory(places, type, rows);
  plotCost(places.cost, curves);
}
