// The faults that the sweep makes. A case is named as in `compact/medium/write/17/lifted`.

/** Each kind of call, with the errors that it takes turns to give. The order is that of ../rig/calls.h. */
export const KINDS = {
  open: ['EMFILE', 'EACCES', 'EIO', 'ENOSPC'],
  read: ['EIO'],
  write: ['ENOSPC', 'EIO'],
  sync: ['EIO', 'ENOSPC'],
  rename: ['EACCES', 'EIO', 'ENOSPC'],
  unlink: ['EACCES', 'EIO'],
  truncate: ['EIO', 'ENOSPC'],
  mkdir: ['ENOSPC', 'EACCES'],
  stat: ['EIO', 'EACCES'],
  list: ['EIO'],
  link: ['EACCES', 'ENOSPC'],
}

/**
 * How a fault goes on, and how the program ends. A lasting fault fails every call of its kind from the nth on.
 * A short one first moves half of the bytes. Without an `ending` it is lifted, and all must work again.
 */
export const MODES = {
  once: {},
  lifted: { isLasting: true },
  closed: { isLasting: true, ending: 'close' },
  exited: { isLasting: true, ending: 'exit' },
  short: { isShort: true, kinds: ['read', 'write'] },
  torn: { isShort: true, isLasting: true, kinds: ['write'] },
}

const ENDINGS = ['lifted', 'closed', 'exited']
const SHORT_WRITES = ['short', 'torn']

export const nameOf = ({ phase, size, kind, nth, mode }) => [phase, size, kind, nth, mode].join('/')

export const errorOf = ({ kind, nth }) => KINDS[kind][(nth - 1) % KINDS[kind].length]

/** Every case of a phase that, with no fault, makes `calls` of each kind. */
export function* casesOf(phase, size, calls) {
  for (const kind of Object.keys(KINDS)) {
    for (let nth = 1; nth <= calls[kind]; nth++) {
      for (const [mode, { kinds }] of Object.entries(MODES)) {
        if (kinds?.includes(kind) ?? true) yield { phase, size, kind, nth, mode }
      }
    }
  }
}

/** Each call fails once, and from then on. The endings of a lasting fault take turns, and so do the short writes. */
export function takeTurns(cases, seed) {
  const isItsTurn = ({ nth, mode }, modes) => !modes.includes(mode) || modes[(nth + seed) % modes.length] === mode
  return cases.filter((each) => isItsTurn(each, ENDINGS) && (each.kind !== 'write' || isItsTurn(each, SHORT_WRITES)))
}

/** `count` of the cases. Each kind of call is as likely as any other, however few calls it has. */
export function sampleOf(cases, count, { below }) {
  const kinds = Object.keys(KINDS).map((kind) => cases.filter((each) => each.kind === kind))
  const sample = []
  while (sample.length < Math.min(count, cases.length)) {
    const left = kinds[below(kinds.length)]
    sample.push(...left.splice(below(left.length), 1))
  }
  return sample
}
