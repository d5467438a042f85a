// Apart from open.ts, so that the store's types stay out of the published ones.

export interface FolderOptions {
  dir: string;
  /** Permits streams in the paper's scheme, which hides nothing. */
  insecure?: boolean | undefined;
}
