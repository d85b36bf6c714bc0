// Time, memory and disk, as every worker measures them.
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'

/** Microseconds for each of `count` operations. */
export async function time(count, work) {
  const start = performance.now()
  await work()
  return ((performance.now() - start) * 1000) / count
}

/** The most memory that this process has had. */
export const peakMegabytes = () => (process.resourceUsage().maxRSS * 1024) / 1e6

/** The size of a file, or of a folder whose files may come and go meanwhile. A file with several names counts once. */
export function diskMegabytes(path, seen = new Set()) {
  try {
    const facts = statSync(path, { bigint: true })
    if (facts.isDirectory())
      return readdirSync(path).reduce((sum, name) => sum + diskMegabytes(join(path, name), seen), 0)
    if (seen.has(facts.ino)) return 0
    seen.add(facts.ino)
    return Number(facts.size) / 1e6
  } catch (error) {
    if (error.code !== 'ENOENT') throw error
    return 0
  }
}
