// `pulka studio`: a page on a database, served on the loopback interface.
import type { Reached } from '../remote/reach/reached.js'
import { listen } from './server/http/listen.js'
import { openBrowser } from './server/opener.js'
import { Owner, type OwnerOptions } from './server/owner.js'

export interface StudioOptions extends OwnerOptions {
  /** 0 takes any free port. */
  readonly port: number
}

export interface Studio {
  /** It holds the token, so whoever has it can use the studio. */
  readonly url: string
  /** Resolves to whether a browser could be started. */
  open(): Promise<boolean>
  /** Stops serving, and closes the database. */
  close(): Promise<void>
}

/** Takes over `reached`, which it closes if it cannot start. */
export async function startStudio(reached: Reached, options: StudioOptions): Promise<Studio> {
  const owner = new Owner(reached, options)
  const server = await listen(owner, options.port).catch(async (error: unknown) => {
    await owner.close()
    throw error
  })
  let removeLaunchFile = (): void => {}
  return {
    url: server.url,
    open() {
      const opening = openBrowser(server.url)
      removeLaunchFile = opening.removeFile
      return opening.hasStarted
    },
    close() {
      removeLaunchFile()
      server.close()
      return owner.close()
    },
  }
}
