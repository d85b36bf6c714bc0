import type { EntityClass } from '../../entity/types.js'
import { Channel } from '../bridge/client/channel.js'
import type { Client } from '../bridge/client/client.js'
import { greet } from '../bridge/client/connect.js'
import { Model } from '../bridge/client/model.js'
import { dial, silence, type Visit } from './dial.js'
import { JobClient } from './jobs/client.js'
import type { RunJob } from './jobs/jobs.js'
import { Wire } from './wire.js'

/** A connection to the process that shares a folder. It keeps this process alive only while something waits on it. */
export async function visitOwner(folder: string, visit: Visit): Promise<{ channel: Channel; run: RunJob }> {
  const socket = (await dial(folder, visit)).unref()
  const waiting = { calls: false, jobs: false }
  const onWaiting = (who: keyof typeof waiting) => (isWaiting: boolean) => {
    waiting[who] = isWaiting
    if (waiting.calls || waiting.jobs) socket.ref()
    else socket.unref()
  }
  const wire = new Wire(socket, 'client')
  const jobs = new JobClient(wire, onWaiting('jobs'))
  wire.jobs = jobs
  return { channel: new Channel(wire, onWaiting('calls')), run: jobs.run }
}

export async function attachClient(folder: string, entities: readonly EntityClass[], visit: Visit): Promise<Client> {
  const model = new Model(entities)
  const { channel } = await visitOwner(folder, visit)
  return greet(channel, model, visit.timeout, () => silence(folder, visit.timeout))
}
