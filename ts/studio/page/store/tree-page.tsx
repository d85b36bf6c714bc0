import type { VNode } from 'preact'
import { useMemo } from 'preact/hooks'
import { formatBytes } from '../../../base/counts.js'
import { t } from '../../../codecs/t.js'
import type { Row } from '../../common/protocol.js'
import { isClipped, type Wire } from '../../common/wire.js'
import { treeName } from '../../common/words.js'
import { PanelFrame } from '../entity/panel-frame.js'
import type { Column } from '../grid/column.js'
import { Grid } from '../grid/grid.js'
import { RowSource } from '../grid/row-source.js'
import { DownloadLink } from '../parts/download-link.js'
import { copyText } from '../parts/notice.js'
import { SearchBox } from '../parts/search-box.js'
import { Blank, Failed, Loading } from '../parts/states.js'
import { call, downloadAddress } from '../state/api.js'
import { useLive } from '../state/live.js'
import { go, here, type Params } from '../state/route.js'
import { byteCount, oneLine, preview, textInBytes } from '../values/text.js'
import { Value } from '../values/value.js'

const asText = (wire: Wire): string => textInBytes(wire) ?? preview(t.bytes, wire)

function bytesColumn(name: string, at: number): Column {
  const text = ({ cells }: Row): string => oneLine(asText(cells[at]))
  const draw = (row: Row): VNode => <span class={textInBytes(row.cells[at]) ? 'v-text' : 'v-code'}>{text(row)}</span>
  return { name, type: 'bytes', icon: at === 0 ? 'key' : undefined, text, draw }
}

const sizeOf = ({ cells }: Row): string => formatBytes(byteCount(cells[1]))

const COLUMNS: readonly Column[] = [
  bytesColumn('key', 0),
  bytesColumn('value', 1),
  { name: 'size', type: '', isNumeric: true, text: sizeOf, draw: sizeOf },
]

/** The database does not store a tree's codecs, so its entries show as bytes, or as text where they are that. */
export function TreePage({ name, params }: { name: string; params: Params }): VNode {
  const prefix = params.search ?? ''
  const source = useMemo(
    () => new RowSource((span, signal) => call('entries', { tree: name, prefix, ...span }, signal)),
    [name, prefix],
  )
  return (
    <div class="split">
      <div class="page">
        <header class="toolbar">
          <h1>{oneLine(treeName(name))}</h1>
          <SearchBox
            label="Key starts with"
            value={prefix}
            onSearch={(text) => go(here({ search: text || undefined, row: undefined }), prefix ? 'replace' : 'push')}
          />
          <span class="path">Only the app knows a tree’s types, so these are its bytes.</span>
        </header>
        <Grid
          label={treeName(name)}
          noun={['entry', 'entries']}
          source={source}
          columns={COLUMNS}
          empty={<Blank icon="tree" title={prefix ? 'No key starts with that' : 'This tree is empty'} />}
          openId={params.key}
          onOpen={({ id }) => go(here({ key: id }))}
          onCopy={(row, column) => copyText(column < 2 ? asText(row.cells[column]) : sizeOf(row))}
        />
      </div>
      {params.key !== undefined && <Entry key={params.key} tree={name} id={params.key} />}
    </div>
  )
}

function Entry({ tree, id }: { tree: string; id: string }): VNode {
  const { value: entry, error } = useLive('entry', { tree, id })
  const source = downloadAddress('value', { tree, id })
  return (
    <PanelFrame eyebrow={oneLine(treeName(tree))} title={entry ? asText(entry.cells[0]) : 'Entry'}>
      {error && <Failed title="This entry cannot be shown" error={error} />}
      {entry === undefined && !error && <Loading />}
      {entry === null && <Blank icon="search" title="There is no such entry" />}
      {entry && (
        <div class="panel-body">
          <section>
            <h3>Key</h3>
            <Value schema={t.bytes} wire={entry.cells[0]} />
            <h3>Value</h3>
            <Value schema={t.bytes} wire={entry.cells[1]} source={source} />
            <DownloadLink source={source}>{isClipped(entry.cells[1]) && ' the whole value'}</DownloadLink>
          </section>
        </div>
      )}
    </PanelFrame>
  )
}
