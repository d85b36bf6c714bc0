import test from 'ava'
import { hasOwnAllocator, testIf } from '../durability/support/system.js'
import { programsWith } from '../support/child.js'
import { folder } from '../support/database.js'

const { run } = programsWith(import.meta.resolve('../support/files.js'))

const program = async ({ open, t, noise, path, layout }) => {
  const [idle, value] = [process.memoryUsage.rss(), noise(1, 500_000)]
  const db = await open(path, { layout, cacheBytes: 16 << 20 })
  const tree = db.tree('large', { key: t.u32 })
  for (let key = 0; key < 700; key++) tree.insert(key, value)
  for (let key = 0; key < 700; key++) if (!value.equals(tree.get(key))) throw new Error(`${key} is wrong`)
  await db.close()
  await new Promise((resolve) => setTimeout(resolve, 400))
  const { rss, heapTotal, external } = process.memoryUsage()
  return { peak: process.resourceUsage().maxRSS * 1024 - idle, kept: rss - idle - heapTotal - external }
}

for (const [layout, most] of [
  ['packed', 120e6],
  ['plain', 260e6],
]) {
  testIf(hasOwnAllocator, test.serial)(`350 MB of large values pass through a small cache: ${layout}`, async (t) => {
    const { peak, kept } = await run(program, { path: folder(t), layout })
    t.true(peak < most, `${peak} bytes at the peak`)
    t.true(kept < most / 2, `${kept} bytes after the close`)
  })
}
