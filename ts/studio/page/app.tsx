import type { VNode } from 'preact'
import { useEffect, useErrorBoundary, useMemo } from 'preact/hooks'
import { Panel } from './entity/panel.js'
import { Banner } from './frame/banner.js'
import { Sidebar } from './frame/sidebar.js'
import { ModelPage } from './model/model-page.js'
import { Overview } from './overview/overview.js'
import { SpacePage } from './overview/space.js'
import { Notices } from './parts/notice.js'
import { Blank, Failed, Loading } from './parts/states.js'
import { useCell } from './state/cell.js'
import { model, outage, storeNamed } from './state/database.js'
import { address, type Route, route } from './state/route.js'
import { StorePage } from './store/store-page.js'
import { TreePage } from './store/tree-page.js'

export function App(): VNode {
  const [loaded, failure, now] = [useCell(model), useCell(outage), useCell(route)]
  useEffect(() => {
    const subject = now.name || now.params.entity || { model: 'Model', space: 'Space' }[now.page]
    // The history keeps titles too.
    document.title = [loaded?.isEncrypted === false && subject, loaded?.name, 'pulka studio']
      .filter(Boolean)
      .join(' · ')
  })
  // An app may come back with other fields. Rows and drafts of the old ones must then go.
  const shapes = useMemo(() => JSON.stringify(loaded?.stores.map(({ name, shape }) => [name, shape])), [loaded])
  if (loaded === undefined)
    return failure ? <Failed title="The database cannot be reached" error={failure} /> : <Loading />
  return (
    <div class="app">
      <Sidebar model={loaded} />
      <main>
        <Banner />
        <Page key={`${now.page}/${now.name}/${shapes}`} route={now} />
      </main>
      <Notices />
    </div>
  )
}

function Page({ route: { page, name, params } }: { route: Route }): VNode {
  const [error] = useErrorBoundary()
  const home = <a href={address('')}>Go to the overview</a>
  if (error) {
    return (
      <Failed title="This page cannot be shown" error={error}>
        {home}
      </Failed>
    )
  }
  const store = storeNamed(name)
  if (page === '') return <Overview model={model.value!} />
  if (page === 'model') return <ModelPage model={model.value!} />
  if (page === 'space') return <SpacePage />
  if (page === 'tree') return <TreePage name={name} params={params} />
  if (page === 'entity' && (params.entity ?? params.add)) return <Panel params={params} />
  if (page === 'store' && store) return <StorePage store={store} params={params} />
  return (
    <Blank icon="search" title={page === 'store' ? `There is no store “${name}”` : 'There is no such page'}>
      {home}
    </Blank>
  )
}
