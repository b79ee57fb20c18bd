import type { Permission } from "@corpusgate/frontend-fixtures";

export function Badges({ of }: { of: { isPublic: boolean; myPermissions: Permission[] } }) {
  return (
    <ul className="badges" aria-label="Your permissions">
      {of.isPublic && <li className="public">public</li>}
      {of.myPermissions.map((permission) => (
        <li key={permission}>{permission.replace("CAN_", "").toLowerCase()}</li>
      ))}
    </ul>
  );
}
