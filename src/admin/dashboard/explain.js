// How a type stands to its targets, in plain words.
import { percent, size } from './format.js';

const CAUSES = {
  first_requests: 'Too many requests are the first for their object, and no timer can make those '
    + 'hits. Ask for less, or drop query parameters that make one object look like many.',
  freshness: 'Objects are in the cache, but stale when they are asked for. Have the origin give '
    + 'them longer lifetimes, or allow stale_while_revalidate.',
  max_ttl: 'Objects are asked for again only after max_ttl has ended. Raise max_ttl, or ask for less.',
};

function explainShortfall(type) {
  const lacking = `About ${size(type.memory_shortfall_bytes)} more would do`;
  return type.size_bytes + type.memory_shortfall_bytes > (type.max_size ?? Infinity)
    ? `${lacking}, but its max_size is ${size(type.max_size)}. Raise that, or ask for less.`
    : `Memory is full, so objects leave before their timers end. ${lacking}: raise memory, or ask for less.`;
}

function explainRatio(type) {
  const kind = (type.floor.ohr ?? type.floor.bhr) === null ? 'target' : 'floor';
  const [name, ratio] = type[kind].bhr === null ? ['object', type[kind].ohr] : ['byte', type[kind].bhr];
  const goal = `its ${name} hit ratio ${kind} of ${percent(ratio)}`;
  switch (type.state) {
    case 'on_target': return kind === 'floor' ? `At or over ${goal}.` : `Holding ${goal}.`;
    case 'learning': return `Still finding the timer for ${goal}.`;
    case 'above_target':
      return `Above ${goal}: min_ttl, or a crowd on one URL, gives more hits than that.`;
    case 'below_target':
      return `Below ${goal}. ${type.limited_by === 'memory' ? explainShortfall(type) : CAUSES[type.limited_by] ?? ''}`;
    default:
      if (type.policy === 'fixed' || type.policy === 'staged') return 'No hit ratio target.';
      return type.size_state === 'no_target'
        ? 'No floor or target: its objects are spare, and stay until their memory is needed.'
        : 'No hit ratio target: its size target steers the timer.';
  }
}

function explainSize(type) {
  const bytes = type.target.size_bytes;
  const goal = bytes === null ? 'its size target' : `its size target of ${size(bytes)}`;
  switch (type.size_state) {
    case 'on_target': return `It is at ${goal}.`;
    case 'under': return `It needs less than ${goal}.`;
    case 'over':
      return `It is over ${goal}${type.state === 'no_target' ? '' : ', because the hit ratio comes first'}.`;
    default: return '';
  }
}

export const explain = (type) => `${explainRatio(type)} ${explainSize(type)}`.trim();
