// The options `encoding` and `timeZone`, which every import has.

import { checkChoice } from '../base/arguments.js'
import type { TimeZone } from '../codecs/serde/dates.js'
import { checkEncoding } from './decode-text.js'

export interface TextOptions {
  readonly encoding?: string
  readonly timeZone?: TimeZone
}

export function checkTextOptions({ encoding, timeZone }: TextOptions): TextOptions {
  return {
    encoding: encoding === undefined ? undefined : checkEncoding(encoding),
    timeZone: timeZone === undefined ? undefined : checkChoice('timeZone', timeZone, ['utc', 'local'] as const),
  }
}
