import { badArgument, checkChoice, checkName, checkOptions } from '../base/arguments.js'
import type { Writer } from '../codecs/bytes/writer.js'
import type { LinkFilter, LinkOptions } from '../interfaces/relations.js'
import type { Scratch } from '../native/scratch.js'
import { BehaviourTag, namesIn } from '../native/tags.js'
import { type Located, writeLocated } from './registry.js'

const BEHAVIOURS = namesIn(BehaviourTag)

const nameCodec = {
  write(writer: Writer, name: unknown): void {
    writer.raw(Buffer.from(checkName("A link's name", name)))
  },
}

/** Writes a link, as `Link::read` in the core takes it. */
export function writeLink(scratch: Scratch, from: Located, to: Located, options: LinkOptions | undefined): void {
  const {
    name,
    onDelete = 'breakLink',
    onReverseDelete = 'breakLink',
  } = checkOptions('link', options, ['name', 'onDelete', 'onReverseDelete'])
  writeLocated(scratch, from)
  writeLocated(scratch, to)
  if (name === undefined) scratch.u32(0)
  else scratch.frame(nameCodec, name)
  scratch.u8(BehaviourTag[checkChoice('onDelete', onDelete, BEHAVIOURS)])
  scratch.u8(BehaviourTag[checkChoice('onReverseDelete', onReverseDelete, BEHAVIOURS)])
}

/** Writes a filter, as `LinkFilter::read` in the core takes it. */
export function writeLinkFilter(scratch: Scratch, filter: unknown): void {
  const { name, direction } = checkOptions('A link filter', filter as LinkFilter | undefined, ['name', 'direction'])
  scratch.u8(name === undefined ? 0 : 1)
  if (name !== undefined) {
    const names = typeof name === 'string' ? [name] : name
    if (!Array.isArray(names)) throw badArgument('name', 'a string or a list of strings', name)
    scratch.u32(names.length)
    for (const one of names) scratch.frame(nameCodec, one)
  }
  scratch.u8(direction === undefined ? 0 : 1)
  if (direction !== undefined) {
    const isIncoming = checkChoice('direction', direction, ['out', 'in']) === 'in'
    scratch.u8(Number(isIncoming))
  }
}
