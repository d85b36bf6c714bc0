// The programs of these tests get the workload's exports too.
import { programsWith } from '../../support/child.js'

export { finish } from '../../support/child.js'

export const { start, run, crash, startWorker } = programsWith(
  import.meta.resolve('./workload.js'),
  import.meta.resolve('../../support/forms.js'),
)
