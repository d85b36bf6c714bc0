import { useState } from 'preact/hooks'
import type { ApiError } from './api.js'

export interface Task {
  readonly isBusy: boolean
  readonly error?: ApiError
  /** Does nothing while an earlier run is under way. */
  run(work: () => Promise<unknown>): Promise<void>
}

/** The state of work that the user starts. */
export function useTask(): Task {
  const [state, setState] = useState<Omit<Task, 'run'>>({ isBusy: false })
  async function run(work: () => Promise<unknown>): Promise<void> {
    if (state.isBusy) return
    setState({ isBusy: true })
    try {
      await work()
      setState({ isBusy: false })
    } catch (error) {
      setState({ isBusy: false, error: error as ApiError })
    }
  }
  return { ...state, run }
}
