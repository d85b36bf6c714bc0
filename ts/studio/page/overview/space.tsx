import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { formatBytes, formatNumber } from '../../../base/counts.js'
import type { SpacePart } from '../../../interfaces/reports.js'
import type { ReplyOf } from '../../common/protocol.js'
import { treeName } from '../../common/words.js'
import { Button } from '../parts/button.js'
import { Icon } from '../parts/icon.js'
import { Failed, Loading } from '../parts/states.js'
import { call } from '../state/api.js'
import { address } from '../state/route.js'
import { useTask } from '../state/task.js'
import { oneLine } from '../values/text.js'

const sum = (parts: readonly SpacePart[]): number => parts.reduce((total, { bytes }) => total + bytes, 0)

/** The largest first, each store with its indexes after it. */
function inOrder(parts: readonly SpacePart[]): SpacePart[] {
  const indexesOf = ({ kind, name }: SpacePart): SpacePart[] =>
    parts
      .filter((part) => kind === 'store' && part.kind === 'index' && part.store === name)
      .sort((a, b) => b.bytes - a.bytes)
  const tops = parts.filter(({ kind, rows }) => kind !== 'index' && (kind !== 'links' || rows > 0))
  return tops
    .map((part) => [part, ...indexesOf(part)])
    .sort((a, b) => sum(b) - sum(a))
    .flat()
}

/** Measuring reads every row, so this page does not follow the writes. */
export function SpacePage(): VNode {
  const [space, setSpace] = useState<ReplyOf<'space'>>()
  const task = useTask()
  const measure = (): void => void task.run(async () => setSpace(await call('space', {})))
  useEffect(measure, [])
  return (
    <div class="page">
      <header class="toolbar">
        <h1>Space</h1>
        <span class="gap" />
        <Button onClick={measure}>{task.isBusy ? 'Measuring…' : 'Measure again'}</Button>
      </header>
      {task.error ? (
        <Failed title="The space cannot be measured" error={task.error} />
      ) : space ? (
        <Report {...space} />
      ) : (
        <Loading text="Reading every row…" />
      )}
    </div>
  )
}

function Report({ sizeOnDisk, parts }: ReplyOf<'space'>): VNode {
  const largest = Math.max(1, ...parts.map(({ bytes }) => bytes))
  const isPacked = parts.some(({ stored }) => stored !== null)
  const ofKinds = (...kinds: string[]): number => sum(parts.filter(({ kind }) => kinds.includes(kind)))
  const facts = {
    'On disk': sizeOnDisk,
    Stores: ofKinds('store'),
    Indexes: ofKinds('index'),
    'Trees and links': ofKinds('tree', 'links'),
  }
  return (
    <div class="sheet">
      <dl class="facts">
        {Object.entries(facts).map(([name, bytes]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{formatBytes(bytes)}</dd>
          </div>
        ))}
      </dl>
      <table class="card space">
        <thead>
          <tr>
            <th>Name</th>
            <th>Share</th>
            <th class="numeric">Rows</th>
            <th class="numeric">Data</th>
            {isPacked && <th class="numeric">Packed</th>}
          </tr>
        </thead>
        <tbody>
          {inOrder(parts).map((part) => (
            <tr key={JSON.stringify([part.kind, part.store, part.name])} class={part.kind}>
              <td>
                <Name {...part} />
              </td>
              <td>
                <span class="bar" style={{ width: `${(part.bytes / largest) * 100}%` }} />
              </td>
              <td class="numeric">{formatNumber(part.rows)}</td>
              <td class="numeric">{formatBytes(part.bytes)}</td>
              {isPacked && <td class="numeric">{part.stored !== null && formatBytes(part.stored)}</td>}
            </tr>
          ))}
        </tbody>
      </table>
      <p class="more">
        Data is the size of the keys and values, before compression. The folder also holds the log, and space that{' '}
        <code>pulka compact</code> gives back.
      </p>
    </div>
  )
}

function Name({ kind, name }: SpacePart): VNode {
  if (kind === 'index') {
    return (
      <span>
        {oneLine(name ?? '')} <span class="more">index</span>
      </span>
    )
  }
  if (kind === 'links') {
    return (
      <span>
        <Icon name="link" /> Links
      </span>
    )
  }
  return (
    <a href={address(kind, name ?? '')}>
      <Icon name={kind} /> {oneLine(treeName(name ?? ''))}
    </a>
  )
}
