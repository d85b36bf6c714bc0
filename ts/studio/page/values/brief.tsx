import type { ComponentChildren, VNode } from 'preact'
import { formatBytes } from '../../../base/counts.js'
import type { Schema } from '../../../codecs/types.js'
import { isNumeric, kindOf } from '../../common/store-model.js'
import type { Wire } from '../../common/wire.js'
import { showId } from '../../common/words.js'
import { entityAddress } from '../state/route.js'
import { byteCount, MARK, oneLine, preview } from './text.js'

/** Every second piece is a search's match. All become text nodes, so none is read as HTML. */
export function withMarks(pieces: readonly string[]): ComponentChildren {
  return pieces.map((piece, at) => (at % 2 === 1 ? <mark key={at}>{piece}</mark> : piece))
}

/** A value on one line, styled by its type. */
export function Brief({ schema, wire }: { schema: Schema; wire: Wire }): VNode {
  const kind = kindOf(schema)
  if (wire === null) return <span class="v-null">null</span>
  if (wire === '') return <span class="v-null">empty</span>
  if (typeof wire === 'boolean') return <span class={`v-bool ${wire}`}>{String(wire)}</span>
  const text = preview(schema, wire)
  const content = withMarks(text.split(MARK))
  if (isNumeric(schema)) return <span class={/^-?(NaN|Inf)/.test(text) ? 'v-number odd' : 'v-number'}>{content}</span>
  if (kind === 'bytes') {
    return (
      <span class="v-code">
        <span class="tag">{formatBytes(byteCount(wire))}</span> {text}
      </span>
    )
  }
  const look = { string: 'v-text', char: 'v-text', enum: 'v-enum', date: 'v-date' }[kind] ?? 'v-code'
  return <span class={look}>{content}</span>
}

interface EntityLinkProps {
  store: string
  id: string
  label?: string | null
  /** The key with a search's matches, to show in place of `id`. */
  marked?: { schema: Schema; wire: Wire }
  /** In a grid, which is one stop for the Tab key. */
  isInGrid?: boolean
}

export function EntityLink({ store, id, label, marked, isInGrid }: EntityLinkProps): VNode {
  const shownId = marked ? preview(marked.schema, marked.wire) : oneLine(showId(id))
  return (
    <a class="entity-link" href={entityAddress({ store, id })} tabIndex={isInGrid ? -1 : undefined}>
      <span class="id">{withMarks(shownId.split(MARK))}</span>
      {label && <span class="label">{oneLine(label)}</span>}
    </a>
  )
}
