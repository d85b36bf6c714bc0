// The converters as a program calls them. Few programs do, so their code is loaded at the first call.
import type { ReindeerOptions } from './conversion.js'
import type { ImportReindeerOptions } from './import.js'
import type { ReindeerReport } from './report.js'

/**
 * Converts a closed reindeer database into a pulka one, in a new or empty folder. The source's files
 * are only read. Anything that cannot be carried over as it is fails with `INTEGRITY`, which lists
 * every case as `problems`, unless `onProblem` is `'continue'`.
 *
 * @example
 * const report = await importReindeer('./from-rust', './data', {
 *   entities: [User, Note],
 *   relations: [children(User, Note, { onDelete: 'cascade' })],
 * })
 * console.log(report.entities.user, report.links)
 */
export async function importReindeer(
  from: string | URL,
  to: string | URL,
  options: ImportReindeerOptions,
): Promise<ReindeerReport> {
  return (await import('./import.js')).fromReindeer(from, to, options)
}

/**
 * Converts a pulka database into one that reindeer 0.3 opens, in a new or empty folder. The source is
 * closed, or open in this process, and its data does not change. Anything that cannot be carried over
 * fails with `INTEGRITY`, which lists every case as `problems`, unless `onProblem` is `'continue'`.
 *
 * @example
 * const report = await exportReindeer('./data', './for-rust', { entities: [User, Note] })
 * for (const warning of report.warnings) console.warn(warning.message)
 */
export async function exportReindeer(
  from: string | URL,
  to: string | URL,
  options: ReindeerOptions,
): Promise<ReindeerReport> {
  return (await import('./export.js')).toReindeer(from, to, options)
}
