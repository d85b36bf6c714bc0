// An error that an option would settle names that option, as the caller would write it: in code, or as a flag.

import { Fault } from '../fault.js'

/** Writes an option, with a value if one is given. */
export type Spell = (option: string, value?: string) => string

export const inCode: Spell = (option, value) => (value === undefined ? `\`${option}\`` : `\`${option}: '${value}'\``)

class OptionFault extends Fault {
  constructor(
    problem: string,
    option: string,
    readonly advise: (spell: Spell) => string,
  ) {
    super('invalid', problem, { option })
  }
}

/** A fault whose message will end in "Give `option: 'a'` or `option: 'b'`", and then `more`. */
export function needsOption(problem: string, option: string, values: readonly string[], more?: string): Fault {
  return new OptionFault(problem, option, (spell) => {
    const choices = values.length === 0 ? spell(option) : values.map((value) => spell(option, value)).join(' or ')
    return `Give ${choices}${more === undefined ? '' : `, ${more}`}`
  })
}

export function adviceFor(error: unknown, spell: Spell): string | undefined {
  return error instanceof OptionFault ? error.advise(spell) : undefined
}
