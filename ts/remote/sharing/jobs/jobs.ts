// What a tool can ask of a database beyond the bridge's calls. These name files or act on the whole database, so only
// a process of the same user gets them: they are no part of the protocol that `serve` speaks.
import type { Scope } from '../scope.js'
import { importFiles } from './import.js'
import { countRows, exportText, rows } from './read.js'
import type { Talk } from './talk.js'
import { backup, commits, overview, spaceUsed, state, trees, verify } from './whole.js'

const JOBS = {
  ...{ overview, state, commits, trees, verify, backup, spaceUsed },
  ...{ countRows, rows, exportText, importFiles },
}

type Jobs = typeof JOBS
export type JobName = keyof Jobs

/** Runs a job, in this process or in the one that has the database open. */
export type RunJob = <Name extends JobName>(
  name: Name,
  input?: Parameters<Jobs[Name]>[1],
  talk?: Partial<Parameters<Jobs[Name]>[2]>,
) => ReturnType<Jobs[Name]>

export type AnyTalk = Talk<unknown, unknown>

export const isJobName = (name: unknown): name is JobName => typeof name === 'string' && Object.hasOwn(JOBS, name)

export function jobsIn(scope: Scope): RunJob {
  const run = async (name: JobName, input: unknown, talk?: Partial<AnyTalk>): Promise<unknown> =>
    JOBS[name](scope, input as never, { ask: talk?.ask, progress: talk?.progress ?? (() => {}) } as never)
  return run as RunJob
}
