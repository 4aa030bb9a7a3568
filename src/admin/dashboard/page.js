// Asks the daemon for its figures every few seconds, and lays out the page.
import { showFigures, showType } from './card.js';
import { count, duration, percent, size } from './format.js';

const REFRESH_MS = 2000;
const CURVE_REFRESH_MS = 20000;
const POINTS_SHOWN = 120;
const CARDS_SHOWN = 24;

const byId = (id) => document.getElementById(id);
const cards = new Map();
const curves = new Map();
let latest = null;

class NeedsToken extends Error {}

async function ask(path) {
  const token = sessionStorage.getItem('token');
  const response = await fetch(path, { headers: token ? { Authorization: `Bearer ${token}` } : {} });
  if (response.status === 401) throw new NeedsToken(token ? 'That token was refused.' : '');
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

async function askForCurve(name) {
  const known = curves.get(name);
  if (known?.ready && Date.now() - known.asked < CURVE_REFRESH_MS) return;
  curves.set(name, { ...await ask(`curve?type=${encodeURIComponent(name)}`), asked: Date.now() });
}

// Of very many: those below their floor or target, and then the busiest.
function namesToShow(types) {
  const names = Object.keys(types);
  if (names.length <= CARDS_SHOWN) return names;
  const below = (name) => Number(types[name].state === 'below_target');
  const chosen = new Set([...names].sort(
    (a, b) => below(b) - below(a) || types[b].requests - types[a].requests,
  ).slice(0, CARDS_SHOWN));
  return names.filter((name) => chosen.has(name));
}

async function askForHistory(history, name) {
  if (name in history.types) return;
  Object.assign(history.types, (await ask(`history?type=${encodeURIComponent(name)}`)).types);
}

// Joins neighbouring intervals, each weighted by its traffic, so that a long span stays legible.
function join(rows) {
  const sum = (weight, column) => rows.reduce((total, row) => total + row[weight] * (column ? row[column] : 1), 0);
  const mean = (column, weight) => (sum(weight) > 0 ? sum(weight, column) / sum(weight) : null);
  return {
    ...rows.at(-1),
    ohr: mean('ohr', 'requests'),
    bhr: mean('bhr', 'bytes_requested'),
    size_bytes: mean('size_bytes', 'interval_seconds'),
  };
}

function rowsOf(history, name) {
  const span = Math.min(Number(byId('span').value), history.uptime_seconds);
  const groups = new Map();
  for (const values of history.types[name] ?? []) {
    const row = Object.fromEntries(history.columns.map((column, i) => [column, values[i]]));
    row.time = row.uptime_seconds - history.uptime_seconds;
    const group = Math.floor(row.uptime_seconds / (span / POINTS_SHOWN));
    if (row.time >= -span) groups.set(group, [...groups.get(group) ?? [], row]);
  }
  return [...groups.values()].map(join);
}

function showTotals(stats) {
  const servers = Object.values(stats.origins).flatMap(Object.values);
  const shortfall = stats.memory.total_shortfall_bytes;
  byId('totals').hidden = false;
  showFigures(byId('totals'), {
    'Hit ratio, last minute': percent(stats.total.recent.ohr),
    'Byte hit ratio': percent(stats.total.recent.bhr),
    'Offload, requests': percent(stats.offload.requests),
    'Offload, bytes': percent(stats.offload.bytes),
    [`Memory, of ${size(stats.memory.limit_bytes)}`]: size(stats.memory.used_bytes),
    Reserved: size(stats.total.reserved_bytes),
    Spare: size(stats.total.spare_bytes),
    ...(shortfall > 0 && { 'Memory lacking': size(shortfall) }),
    Requests: count(stats.total.requests + stats.total.passes),
    'Origin servers up': `${servers.filter((server) => server.up).length} of ${servers.length}`,
    Uptime: duration(stats.uptime_seconds),
  });
}

function show() {
  if (!latest) return;
  const { stats, history, names } = latest;
  const all = Object.keys(stats.types).length;
  byId('omitted').hidden = names.length === all;
  byId('omitted').textContent = `Showing ${names.length} of ${count(all)} types: those below their `
    + 'floor or target, and then the busiest. ttlproxyctl stats lists them all.';
  if (names.join() !== [...cards.keys()].join()) {
    cards.clear();
    for (const name of names) cards.set(name, byId('type').content.firstElementChild.cloneNode(true));
    byId('types').replaceChildren(...cards.values());
  }
  showTotals(stats);
  for (const [name, card] of cards) {
    showType(card, name, stats.types[name], rowsOf(history, name), curves.get(name));
  }
}

async function refresh() {
  let trouble = '';
  try {
    const [stats, history] = await Promise.all([ask('stats'), ask('history')]);
    const names = namesToShow(stats.types);
    await Promise.all(names.flatMap((name) => [askForCurve(name), askForHistory(history, name)]));
    latest = { stats, history, names };
    byId('sign-in').hidden = true;
    show();
  } catch (error) {
    const needsToken = error instanceof NeedsToken;
    byId('sign-in').hidden = !needsToken;
    trouble = needsToken ? error.message : `The figures are not current: ${error.message}`;
  }
  byId('trouble').textContent = trouble;
  byId('trouble').hidden = !trouble;
}

async function keepRefreshing() {
  if (!document.hidden || !latest) await refresh();
  setTimeout(keepRefreshing, REFRESH_MS);
}

byId('sign-in').onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem('token', event.target.token.value.trim());
  refresh();
};
byId('span').onchange = show;
window.onresize = show;
keepRefreshing();
