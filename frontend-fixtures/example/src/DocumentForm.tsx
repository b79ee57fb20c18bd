import { Form } from "./forms.js";

interface Draft {
  title: string;
  description: string;
  text: string;
}

interface Props {
  initial?: Draft;
  onSave: (draft: Draft) => Promise<unknown>;
  onCancel?: () => void;
}

export function DocumentForm({ initial, onSave, onCancel }: Props) {
  return (
    <Form
      submit="Save"
      onCancel={onCancel}
      onSubmit={(field) =>
        onSave({ title: field("title"), description: field("description"), text: field("text") })
      }
    >
      <label>
        Title <input name="title" defaultValue={initial?.title} required />
      </label>
      <label>
        Description <input name="description" defaultValue={initial?.description} />
      </label>
      <label>
        Text <textarea name="text" rows={10} defaultValue={initial?.text} />
      </label>
    </Form>
  );
}
