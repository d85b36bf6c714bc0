import type { ComponentChildren, VNode } from 'preact'
import { useState } from 'preact/hooks'
import { formatNumber, plural } from '../../../base/counts.js'
import { typeOf, withoutOption } from '../../../codecs/node.js'
import type { Schema } from '../../../codecs/types.js'
import type { Wire } from '../../common/wire.js'
import { Brief, withMarks } from './brief.js'
import { Bytes } from './bytes.js'
import { indentJson } from './json-text.js'
import { formatDate, MARK, oneLine, opened, piecesOf, preview, visible } from './text.js'

/** A list or a tuple that is no longer than this stays on one line. */
const SHORT = 44
/** Deeper levels start folded. */
const OPEN_LEVELS = 3

interface ValueProps {
  schema: Schema
  wire: Wire
  /** The address of the whole value, for a field of an entity. */
  source?: string
  level?: number
}

/** A value in full. */
export function Value({ schema, wire, source, level = 0 }: ValueProps): VNode {
  if (wire === null || wire === '' || typeof wire === 'boolean') return <Brief schema={schema} wire={wire} />
  const type = typeOf(withoutOption(schema))
  const { head, size, isCut } = opened(wire)
  if (typeof head === 'string') {
    if (type.kind === 'bytes') return <Bytes wire={wire} source={source} />
    if (type.kind === 'date') return <Time iso={head} />
    if (type.kind !== 'string' && type.kind !== 'json') return <Brief schema={schema} wire={wire} />
    // JSON cannot hold a raw control character, so `MARK` can pass through the indenting.
    const pieces = type.kind === 'json' ? indentJson(piecesOf(wire).join(MARK)).split(MARK) : piecesOf(wire)
    return (
      <>
        <div class={type.kind === 'json' ? 'block' : 'v-text long'}>{withMarks(pieces.map(visible))}</div>
        {isCut && (
          <div class="more">
            The first {formatNumber(head.length)} of {plural(size, 'character')}
          </div>
        )}
      </>
    )
  }
  const inner = (of: Schema, item: Wire): VNode => <Value schema={of} wire={item} level={level + 1} />
  if (type.kind === 'union' && !isCut) {
    const data = type.members.find(([name]) => name === head[0])![1]
    return (
      <div class="variant">
        <span class="v-enum">{oneLine(head[0] as string)}</span>
        {typeOf(data).kind !== 'unit' && inner(data, head[1])}
      </div>
    )
  }
  const brief = preview(schema, wire)
  const isNamed = type.kind === 'struct' || type.kind === 'map'
  if (head.length === 0 || (!isNamed && brief.length <= SHORT)) return <Brief schema={schema} wire={wire} />
  const entryAt = (item: Wire, at: number): [ComponentChildren, VNode] => {
    if (type.kind === 'struct') return [oneLine(type.members[at][0]), inner(type.members[at][1], item)]
    if (type.kind === 'map') return [inner(type.key, (item as Wire[])[0]), inner(type.value, (item as Wire[])[1])]
    const itemSchema = type.kind === 'tuple' ? type.parts[at] : (type as { item: Schema }).item
    return [type.kind === 'set' ? '•' : at, inner(itemSchema, item)]
  }
  const summary =
    type.kind === 'map' ? plural(size, 'entry', 'entries') : plural(size, type.kind === 'struct' ? 'field' : 'item')
  return (
    <Fold summary={summary} startsOpen={level < OPEN_LEVELS}>
      {() => (
        <div class="entries">
          {head.map(entryAt).map(([name, value], at) => (
            <div key={at}>
              <div class="entry-name">{name}</div>
              <div>{value}</div>
            </div>
          ))}
          {isCut && <span class="more">… {formatNumber(size - head.length)} more</span>}
        </div>
      )}
    </Fold>
  )
}

/** Draws its content only while it is open. */
function Fold(props: { summary: string; startsOpen: boolean; children: () => VNode }): VNode {
  const [isOpen, setOpen] = useState(props.startsOpen)
  return (
    <details open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>{props.summary}</summary>
      {isOpen && props.children()}
    </details>
  )
}

function Time({ iso }: { iso: string }): VNode {
  const date = new Date(iso)
  return (
    <div>
      <span class="v-date">{formatDate(iso)}</span> <span class="more">UTC</span>
      {date.getTimezoneOffset() !== 0 && (
        <div class="more">{date.toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'long' })}</div>
      )}
    </div>
  )
}
