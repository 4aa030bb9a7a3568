// How a type stands to its targets, in plain words.
import { percent, size } from './format.js';

const CAUSES = {
  first_requests: 'Too many requests are the first for their object, and no timer can make those '
    + 'hits. Lower the target, or drop query parameters that make one object look like many.',
  freshness: 'Objects are in the cache, but stale when they are asked for. Have the origin give '
    + 'them longer lifetimes, or allow stale_while_revalidate.',
  memory: 'Memory is full, so objects leave before their timers end. Raise memory, or lower a '
    + 'target.',
  max_ttl: 'Objects are asked for again only after max_ttl has ended. Raise max_ttl, or lower the '
    + 'target.',
};

function explainRatio(type) {
  const [name, target] = type.target.bhr === null
    ? ['object', type.target.ohr] : ['byte', type.target.bhr];
  const goal = `its ${name} hit ratio target of ${percent(target)}`;
  switch (type.state) {
    case 'on_target': return `Holding ${goal}.`;
    case 'learning': return `Still finding the timer for ${goal}.`;
    case 'above_target': return `Above ${goal}: even min_ttl gives more hits than that.`;
    case 'below_target': return `Below ${goal}. ${CAUSES[type.limited_by] ?? ''}`;
    default:
      if (type.policy === 'fixed' || type.policy === 'staged') return 'No hit ratio target.';
      return type.size_state === 'no_target'
        ? 'No target: objects stay until their memory is needed.'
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
