// The manual's recipes, with the real libraries on a simulated page.
import test from 'ava'
import { JSDOM } from 'jsdom'
import { board, Task, turn } from './support.js'

const { window } = new JSDOM()
for (const name of ['window', 'document', 'Element', 'SVGElement', 'Node']) globalThis[name] = window[name]
globalThis.navigator ??= window.navigator

/** Has `mount` show a list of three, changes one row, and expects that row alone to be drawn again. */
async function drawsOneRow(t, mount) {
  const db = await board(t, 3)
  const [element, drawn] = [document.createElement('ul'), []]
  let runs = 0
  const live = db.live(() => ++runs && db.store(Task).all())
  const shows = async (text) => {
    for (let turns = 0; turns < 1000 && element.textContent !== text; turns++) await turn()
    t.is(element.textContent, text)
  }
  const unmount = await mount(element, live, (task) => drawn.push(task.id) && task.text)
  await shows('task 0task 1task 2')
  drawn.length = 0
  db.store(Task).update(1, { text: '!' })
  await shows('task 0!task 2')
  t.deepEqual(drawn, [1])
  await unmount()
  await turn()
  const before = runs
  db.store(Task).remove(0)
  await turn()
  t.is(runs, before)
}

test.serial('React', async (t) => {
  const [{ createElement, memo, useSyncExternalStore }, { createRoot }] = [
    await import('react'),
    await import('react-dom/client'),
  ]
  await drawsOneRow(t, (element, live, draw) => {
    const Row = memo(({ task }) => createElement('li', null, draw(task)))
    const List = () =>
      useSyncExternalStore(live.subscribe, live.getSnapshot).map((task) => createElement(Row, { key: task.id, task }))
    const root = createRoot(element)
    root.render(createElement(List))
    return () => root.unmount()
  })
})

test.serial('Vue', async (t) => {
  const { createApp, h, onScopeDispose, shallowRef } = await import('vue')
  function useLive(live) {
    const result = shallowRef()
    onScopeDispose(live.subscribe(() => (result.value = live.getSnapshot())))
    result.value = live.getSnapshot()
    return result
  }
  await drawsOneRow(t, (element, live, draw) => {
    const Row = { props: ['task'], setup: (props) => () => h('li', draw(props.task)) }
    const app = createApp({
      setup() {
        const tasks = useLive(live)
        return () => tasks.value.map((task) => h(Row, { key: task.id, task }))
      },
    })
    app.mount(element)
    return () => app.unmount()
  })
})

test.serial('Svelte', async (t) => {
  const { build } = await import('esbuild')
  const { compile } = await import('svelte/compiler')
  const component = `<script>
    import { createSubscriber } from 'svelte/reactivity'
    function useLive(live) {
      const track = createSubscriber(live.subscribe)
      return () => (track(), live.getSnapshot())
    }
    const { live, draw } = $props()
    const tasks = useLive(live)
  </script>
  {#each tasks() as task (task.id)}<li>{draw(task)}</li>{/each}`
  const contents = `${compile(component, { runes: true }).js.code}\nexport { mount, unmount } from 'svelte'`
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: process.cwd() },
    bundle: true,
    format: 'esm',
    write: false,
  })
  for (const name of ['Text', 'Comment', 'HTMLMediaElement']) globalThis[name] = window[name]
  const {
    default: List,
    mount,
    unmount,
  } = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`)
  await drawsOneRow(t, (target, live, draw) => {
    const app = mount(List, { target, props: { live, draw } })
    return () => unmount(app)
  })
})
