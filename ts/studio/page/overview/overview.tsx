import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { formatNumber } from '../../../base/counts.js'
import { FORMAT } from '../../../base/format.js'
import { namesOf } from '../../../entity/key-fields.js'
import { treeName } from '../../common/words.js'
import { Button } from '../parts/button.js'
import { Icon } from '../parts/icon.js'
import { Blank, Callout } from '../parts/states.js'
import { useCell } from '../state/cell.js'
import { type Model, status, storeNamed } from '../state/database.js'
import { address } from '../state/route.js'
import { oneLine } from '../values/text.js'
import { BackupDialog } from './backup-dialog.js'
import { VerifyDialog } from './verify-dialog.js'

function layoutName({ isEncrypted, layout }: Model): string {
  if (isEncrypted) return 'Encrypted'
  return layout === 'packed' ? 'Packed' : 'Plain'
}

export function Overview({ model }: { model: Model }): VNode {
  const { stores = [], trees = [] } = useCell(status) ?? {}
  const [dialog, setDialog] = useState<'verify' | 'backup'>()
  const close = (): void => setDialog(undefined)
  const facts = {
    Entities: formatNumber(stores.reduce((sum, [, count]) => sum + count, 0)),
    Stores: formatNumber(stores.length),
    Relations: formatNumber(model.relations.length),
    Layout: model.format < FORMAT ? `${layoutName(model)}, format ${model.format}` : layoutName(model),
  }
  return (
    <div class="page">
      <header class="toolbar">
        <h1>Overview</h1>
        <span class="path">{oneLine(model.path)}</span>
        <Button icon="shield" onClick={() => setDialog('verify')}>
          Verify
        </Button>
        <Button icon="backup" onClick={() => setDialog('backup')}>
          Back up
        </Button>
      </header>
      <div class="sheet">
        {!model.isShared && (
          <Callout tone={model.mayWrite ? 'warning' : 'neutral'}>
            The studio has this database open, so its app cannot open it until the studio ends.
            {model.mayWrite && ' Without the app, its checks and defaults cannot run on your changes.'} To look at a
            running app, open the database there with <code>share: true</code>.
          </Callout>
        )}
        <dl class="facts">
          {Object.entries(facts).map(([name, value]) => (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </div>
          ))}
        </dl>
        {stores.length > 0 && (
          <table class="card">
            <thead>
              <tr>
                <th>Store</th>
                <th>Key</th>
                <th>Refers to</th>
                <th>Indexes</th>
                <th class="numeric">Fields</th>
                <th class="numeric">Entities</th>
              </tr>
            </thead>
            <tbody>
              {stores.map(([name, count]) => (
                <StoreRow key={name} name={name} count={count} />
              ))}
            </tbody>
          </table>
        )}
        {trees.length > 0 && (
          <table class="card">
            <thead>
              <tr>
                <th>Tree</th>
                <th class="numeric">Entries</th>
              </tr>
            </thead>
            <tbody>
              {trees.map(([name, count]) => (
                <tr key={name}>
                  <td>
                    <a href={address('tree', name)}>
                      <Icon name="tree" /> {oneLine(treeName(name))}
                    </a>
                  </td>
                  <td class="numeric">{formatNumber(count)}</td>
                </tr>
              ))}
            </tbody>
          </table>
        )}
        {stores.length + trees.length === 0 && (
          <Blank icon="store" title="This database has no stores and no trees">
            <p>A store appears once an app has opened the database with its class.</p>
          </Blank>
        )}
      </div>
      {dialog === 'verify' && <VerifyDialog onClose={close} />}
      {dialog === 'backup' && <BackupDialog model={model} onClose={close} />}
    </div>
  )
}

function StoreRow({ name, count }: { name: string; count: number }): VNode {
  const { key = [], indexes = [], fields = [], parent } = storeNamed(name) ?? {}
  const targets = new Set([parent, ...fields.map(({ target }) => target)].filter((store) => store !== undefined))
  return (
    <tr>
      <td>
        <a href={address('store', name)}>
          <Icon name="store" /> {oneLine(name)}
        </a>
      </td>
      <td class="v-code">{oneLine(namesOf(key).join(', '))}</td>
      <td class="more">{oneLine([...targets].join(', '))}</td>
      <td>
        {indexes.map(
          ({ name: index, unique, kind, description }) =>
            index !== null && (
              <span key={index} class="tag" title={`On ${description}`}>
                {unique && <Icon name="key" />}
                {kind === 'search' && <Icon name="search" />}
                {oneLine(index)}
              </span>
            ),
        )}
      </td>
      <td class="numeric">{fields.length}</td>
      <td class="numeric">{formatNumber(count)}</td>
    </tr>
  )
}
