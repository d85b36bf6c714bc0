import type { Progress } from '../../../native/connection.js'

/** How a running job reaches its caller, who may be in another process. So no function or class can pass. */
export interface Talk<Question = never, Answer = never> {
  /** A caller that is behind misses some of these. */
  progress(progress: Progress): void
  /** It rejects if the caller has gone, which ends the job. */
  ask(question: Question): Promise<Answer>
}
