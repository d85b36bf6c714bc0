// What a conversion from reindeer and one to it share: their options, and what becomes of their problems.

import { checkChoice, checkIterable } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import type { EncryptionKey } from '../../database/layout-and-key.js'
import { readSettings } from '../../database/options.js'
import type { Relation } from '../../entity/relations.js'
import type { EntityClass } from '../../entity/types.js'
import { checkSignal } from '../../interfaces/listeners.js'
import { toFolder, toPath } from '../../native/paths.js'
import { inWorkspace, type Workspace } from '../workspace.js'
import { Findings, type ReindeerReport } from './report.js'

/** The options of `exportReindeer`, which `importReindeer` takes too. */
export interface ReindeerOptions {
  /** A class for each store, with the fields of the Rust struct in the same order. */
  readonly entities: readonly EntityClass[]
  /** Left out, the relations that the source has stored. */
  readonly relations?: readonly Relation[]
  /** The key of the pulka database, if that is encrypted or is to be. reindeer's folder is never encrypted. */
  readonly encryptionKey?: EncryptionKey
  /** Whether a problem ends in `INTEGRITY` with nothing written (the default), or is only listed in the report. */
  readonly onProblem?: 'refuse' | 'continue'
  /** Stops the conversion, which then rejects with the signal's reason and has written nothing. */
  readonly signal?: AbortSignal
}

export interface Conversion extends Workspace {
  readonly source: string
  readonly entities: readonly EntityClass[]
  readonly relations: readonly Relation[] | undefined
  readonly encryptionKey: EncryptionKey | undefined
  readonly findings: Findings
}

export type Written = Pick<ReindeerReport, 'entities' | 'links' | 'trees'>

export async function convert(
  from: string | URL,
  to: string | URL,
  options: Partial<ReindeerOptions>,
  work: (conversion: Conversion) => Promise<Written>,
): Promise<ReindeerReport> {
  const [source, given] = [toPath(from), toFolder(to)]
  const onProblem = checkChoice('onProblem', options.onProblem ?? 'refuse', ['refuse', 'continue'])
  if (options.entities === undefined) {
    throw new PulkaError('INVALID_VALUE', 'The option `entities` is needed: a class for each store to convert')
  }
  const relations = options.relations === undefined ? undefined : [...checkIterable('relations', options.relations)]
  const { encryptionKey, signal } = options
  checkSignal(signal)
  const { entities } = readSettings(given, { entities: options.entities, relations, encryptionKey })
  return inWorkspace(source, given, signal, async (workspace) => {
    const findings = new Findings(signal)
    const written = await work({ ...workspace, source, entities, relations, encryptionKey, findings })
    if (findings.problems.length > 0 && onProblem === 'refuse') throw findings.refusal(source)
    return { ...written, problems: findings.problems, warnings: findings.warnings }
  })
}
